"""The environment names the proxies and certificate authorities through which Kowhai reaches any server."""

import httpx

from kowhai.errors import ConfigError


def check_network_settings() -> None:
    """Raise a ConfigError if they cannot be used. A proxy's address may hold a password, so none is shown."""
    try:
        httpx.Client().close()
    except (ValueError, httpx.InvalidURL):
        raise ConfigError(
            "A proxy's address cannot be used. Check HTTPS_PROXY, HTTP_PROXY, ALL_PROXY and NO_PROXY, "
            "and write a proxy as http://host:port or socks5://host:port."
        ) from None
    except OSError:
        raise ConfigError("SSL_CERT_FILE does not name a PEM file that can be read. Correct it.") from None
