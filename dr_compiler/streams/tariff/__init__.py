"""What the streams of a tariff share. It is no stream itself."""
