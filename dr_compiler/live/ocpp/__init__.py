"""OCPP 1.6J and 2.0.1 as a server. It only translates: all decisions are in `charging`."""
