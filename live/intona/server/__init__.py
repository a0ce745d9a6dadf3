"""`intona app`: the apps over HTTP and WebSocket. State goes out, and commands come in."""
