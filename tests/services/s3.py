"""Serves S3 from this process for as long as the command in its arguments runs."""

import logging
import os
import subprocess
import sys
import threading

from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server
from werkzeug.test import Client

app = create_backend_app("s3")
request_lock = threading.Lock()


def serve(environ, start_response):
    # moto's buckets are plain dictionaries, so a listing fails if another request changes one meanwhile.
    with request_lock:
        return list(app(environ, start_response))


logging.getLogger("werkzeug").setLevel(logging.ERROR)
Client(app).put("/lake")
server = make_server("127.0.0.1", 0, serve, threaded=True)
threading.Thread(target=server.serve_forever, daemon=True).start()

# The user's own AWS settings must never reach the command.
environment = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
environment |= {
    "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "test",
    "AWS_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
sys.exit(subprocess.run(sys.argv[1:], env=environment, check=False).returncode)
