# Serves pulse-bmi over grpc4bmi, for eWaterCycle's PulseContainer.
# UNTESTED: this image has not been built. Its server command is what the tests serve on loopback.
#
#   docker build -t pulse-bmi:0.3.0 .
FROM python:3.12-slim

COPY pyproject.toml README.md LICENSE /opt/pulse-bmi/
COPY src /opt/pulse-bmi/src
COPY config /opt/pulse-bmi/config
RUN pip install --no-cache-dir "/opt/pulse-bmi[grpc]"

# eWaterCycle runs the container as the calling user, so anyone may write the kernels' cache.
ENV NUMBA_CACHE_DIR=/var/cache/numba
RUN pulse-bmi check /opt/pulse-bmi/config/hupsel.yaml && chmod -R a+rwX /var/cache/numba

EXPOSE 55555
ENTRYPOINT ["run-bmi-server", "--name", "pulse_bmi.couplers.ewatercycle_bmi.EwatercycleBmi", "--port", "55555"]
