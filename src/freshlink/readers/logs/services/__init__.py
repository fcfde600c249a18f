"""The exports of network servers, databases and tools, recognised by their shape."""
