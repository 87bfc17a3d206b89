"""A container's health check: exits 0 if the service on FMC_PORT answers. It imports little, to be cheap."""

import os
import sys
from http.client import HTTPConnection

if __name__ == "__main__":
    connection = HTTPConnection("127.0.0.1", int(os.environ.get("FMC_PORT") or 8000), timeout=4)
    try:
        if os.environ.get("FMC_TLS_CERTIFICATE"):  # It has no certificate to show, so an open port must do.
            connection.connect()
            sys.exit(0)
        connection.request("GET", "/ready")
        sys.exit(connection.getresponse().status != 200)
    except OSError as error:
        sys.exit(str(error))
