"""A relay on loopback that carries bytes to and from one node at a set rate, and counts them."""
import contextlib
import select
import socket
import socketserver
import threading
import time


class Connection(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        line, near = self.server, self.request
        with contextlib.suppress(ConnectionError), socket.create_connection(line.target) as far:
            while True:
                for source in select.select([near, far], [], [])[0]:
                    if not (part := source.recv(8192)):
                        return
                    line.carried += len(part)
                    time.sleep(len(part) / line.rate)
                    (far if source is near else near).sendall(part)


class SlowLine(socketserver.ThreadingTCPServer):
    def __init__(self, node: str, bytes_a_second: int) -> None:
        super().__init__(("127.0.0.1", 0), Connection)
        self.target = ("127.0.0.1", int(node.rsplit(":", 1)[1]))
        self.address = f"tcp://127.0.0.1:{self.server_address[1]}"
        self.rate, self.carried = bytes_a_second, 0
        threading.Thread(target=self.serve_forever, args=[0.01]).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()
