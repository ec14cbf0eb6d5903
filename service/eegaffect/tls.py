"""Whom a TLS client trusts."""

import ssl
from pathlib import Path


def client_context(ca_file: Path | None = None) -> ssl.SSLContext:
    """Trust only the authority in this file, or else those that the operating system trusts.

    Python's own default does not look in the macOS Keychain. Raises `OSError` for a file that is
    missing or holds no certificate.
    """
    if ca_file:
        return ssl.create_default_context(cafile=ca_file)
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.set_default_verify_paths()  # so that SSL_CERT_FILE counts on macOS and Windows too
    return context
