# From the top of the repository:
#   docker build -f deploy/docker/Dockerfile -t coretap .
#   docker run --rm --network host --cap-drop ALL --cap-add BPF --cap-add PERFMON --cap-add NET_ADMIN coretap run -i eth0
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked --package coretap && strip target/release/coretap

FROM debian:bookworm-slim
COPY --from=build /source/target/release/coretap /usr/bin/coretap
COPY LICENSE LICENSE-APACHE LICENSE-MIT /usr/share/doc/coretap/
RUN install -d -m 700 /var/lib/coretap
# For the webhook's spool.
ENV STATE_DIRECTORY=/var/lib/coretap
# The user is root, since container runtimes give no other the capabilities that are added.
ENTRYPOINT ["coretap"]
CMD ["--help"]
