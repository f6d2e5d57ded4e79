"""Vehicle chargers, whatever their protocol: sessions, and limits that keep the circuits."""
