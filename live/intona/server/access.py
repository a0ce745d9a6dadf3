"""Who gets in: only requests that name this server and carry its token.

The token is in every address, and in no cookie, because a browser sends a cookie to every port of a host.
"""

import ipaddress
import secrets
import socket

import ifaddr
from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from intona.files.reading import cause
from intona.model.errors import IntonaError

LOOPBACK = "127.0.0.1"
_REFUSAL = "Intona does not know this address. Open the one that `intona app` printed, or scan its QR code."
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; "
    "media-src 'self' blob:; font-src 'self' data:; connect-src 'self' ws://{host}; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# Homes use the first most. Containers and company networks use the others.
_HOME_NETWORKS = tuple(map(ipaddress.ip_network, ("192.168.0.0/16", "10.0.0.0/8", "172.16.0.0/12")))


class Gate:
    """A listening socket, and the token that opens it."""

    def __init__(self, address: str, port: int) -> None:
        try:
            if ipaddress.IPv4Address(address).is_unspecified:
                raise ValueError
        except ValueError:
            raise IntonaError(
                f'"{address}" is no address of this computer. Give one like 192.168.1.5.'
            ) from None
        try:
            self.socket = socket.create_server((address, port))
        except OSError as error:
            reason = cause(error).partition(" (while")[0]
            remedy = "Give another --port, or 0 for a free one." if port else "Check the address."
            raise IntonaError(f"cannot listen on {address}:{port}: {reason}. {remedy}") from None
        port = self.socket.getsockname()[1]
        names = (address, "localhost") if address == LOOPBACK else (address,)
        self._hosts = [name if port == 80 else f"{name}:{port}" for name in names]
        self.token = secrets.token_urlsafe(18)
        self._ticket: str | None = None

    @property
    def url(self) -> str:
        return f"http://{self._hosts[0]}/?token={self.token}"

    def one_time_url(self) -> str:
        """For the browser's command line, which other users of this computer can read."""
        self._ticket = secrets.token_urlsafe(18)
        return f"http://{self._hosts[0]}/?ticket={self._ticket}"

    def application(self) -> web.Application:
        """Its routes are `/`, with the token in the query, and any under `/{token}/`."""

        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._admit(request)
            return await handler(request)

        application = web.Application(middlewares=[guard])
        application.on_response_prepare.append(self._protect)
        return application

    def _admit(self, request: web.Request) -> None:
        host = request.headers.get(hdrs.HOST)
        if host not in self._hosts or request.headers.get(hdrs.ORIGIN) not in (None, f"http://{host}"):
            raise web.HTTPForbidden(text=_REFUSAL)
        if self._ticket and _same(request.query.get("ticket", ""), self._ticket):
            self._ticket = None
            raise web.HTTPSeeOther(f"/?token={self.token}")
        given = request.query.get("token", "") if request.path == "/" else request.path.split("/")[1]
        if not _same(given, self.token):
            raise web.HTTPForbidden(text=_REFUSAL)

    async def _protect(self, request: web.Request, response: web.StreamResponse) -> None:
        host = request.host if request.host in self._hosts else self._hosts[0]
        response.headers.setdefault("Content-Security-Policy", _POLICY.format(host=host))
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
        response.headers["Cross-Origin-Opener-Policy"] = "same-origin"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Cache-Control"] = "no-cache"
        response.headers[hdrs.SERVER] = "Intona"


def home_network_address() -> str:
    """This computer's address as phones on the same Wi-Fi would reach it. Never a public one."""
    addresses = [ip.ip for adapter in ifaddr.get_adapters() for ip in adapter.ips if isinstance(ip.ip, str)]
    for network in _HOME_NETWORKS:
        for address in addresses:
            if ipaddress.ip_address(address) in network:
                return address
    raise IntonaError("this computer is on no home network. Join the guests' Wi-Fi, or give --guest-address.")


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
