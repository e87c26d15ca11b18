"""Serving the review page on the loopback address, until Ctrl-C or SIGTERM."""

import errno
import logging
import signal
import socket
import threading
import webbrowser
from contextlib import suppress

from werkzeug.serving import make_server

from statecls.errors import InputError
from statecls.review.app import create_app
from statecls.review.session import Session

HOST = "127.0.0.1"


def listen(port: int) -> socket.socket:
    """A socket that listens on the loopback address. Port 0 takes a free one."""
    if not 0 <= port < 2**16:
        raise InputError(f"There is no port {port}: choose one from 1024 to 65535.")
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else "may not be used"
        raise InputError(f"Port {port} {cause}: choose another with --port.") from None


def serve(session: Session, listener: socket.socket, *, open_browser: bool) -> None:
    """Print the page's address, and serve it until the process is asked to stop."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    port = listener.getsockname()[1]
    server = make_server(HOST, port, create_app(session), threaded=True, fd=listener.fileno())
    address, signals = f"http://{HOST}:{port}/", (signal.SIGINT, signal.SIGTERM)
    previous = {number: signal.signal(number, signal.default_int_handler) for number in signals}
    try:
        with suppress(KeyboardInterrupt):
            print(
                f"Review at {address}\nEach decision is saved at once. Stop with Ctrl-C.",
                flush=True,
            )
            if open_browser:  # In a thread, because some browsers return only when they close.
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.serve_forever()
    finally:
        server.server_close()
        for number, handler in previous.items():
            signal.signal(number, handler)
