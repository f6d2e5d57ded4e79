"""The link to a utility's OpenADR server."""
