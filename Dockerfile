FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /out/tollgate ./cmd/tollgate && mkdir /out/data

# The binary, root certificates and time zones: no shell, so stdio servers need an image of your own.
FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/tollgate /tollgate
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV TOLLGATE_LISTEN=0.0.0.0:8080 TOLLGATE_DATA_DIR=/data
EXPOSE 8080
ENTRYPOINT ["/tollgate"]
CMD ["serve"]
