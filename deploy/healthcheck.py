"""The image's health check: exits with 0 only if the service in this container is ready."""

import os
import sys
from http.client import HTTPConnection

# Unlike urllib, http.client ignores the proxy variables that Docker may pass in.
connection = HTTPConnection("127.0.0.1", int(os.environ.get("SPIKEBEAT_PORT") or 8000), timeout=4)
try:
    connection.request("GET", "/health/ready")
    status = connection.getresponse().status
except OSError as error:
    sys.exit(f"The service does not answer: {error}")
if status != 200:
    sys.exit(f"The service is not ready: status {status}")
