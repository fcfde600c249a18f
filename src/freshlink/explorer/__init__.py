"""The explorer: a page in the browser, served on loopback, that calls the API."""
