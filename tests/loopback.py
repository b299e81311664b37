"""A BMI served over gRPC. grpc4bmi's own server binds every interface, so this one is ours."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from grpc4bmi import bmi_pb2_grpc
from grpc4bmi.bmi_grpc_client import BmiClient
from grpc4bmi.bmi_grpc_server import BmiServer


@contextmanager
def served(bmi):
    with ThreadPoolExecutor(2) as pool:
        server = grpc.server(pool)
        bmi_pb2_grpc.add_BmiServiceServicer_to_server(BmiServer(bmi), server)
        port = server.add_insecure_port("127.0.0.1:0")
        server.start()
        try:
            with grpc.insecure_channel(
                f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)]
            ) as channel:
                yield BmiClient(channel, timeout=30)
        finally:
            server.stop(None).wait()
