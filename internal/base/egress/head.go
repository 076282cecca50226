package egress

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/http/httputil"
	"net/textproto"
	"strconv"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// readResponse is http.ReadResponse. Nearly every response is a 200 with a plain head that has come whole, and those it
// reads by itself, with a third of the allocations. Whatever is in any way unusual is left to net/http.
func readResponse(in *bufio.Reader, request *http.Request) (*http.Response, error) {
	if _, err := in.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	arrived, _ := in.Peek(in.Buffered()) // What is buffered can be peeked at and discarded.
	response, size := parseUsualHead(arrived)
	if response == nil || request.Method == http.MethodHead {
		return http.ReadResponse(in, request)
	}
	_, _ = in.Discard(size)

	response.Request = request
	switch {
	case response.ContentLength == 0:
		response.Body = http.NoBody
	case response.ContentLength > 0:
		response.Body = &sizedBody{in: in, left: response.ContentLength}
	default:
		response.Body = &chunkedBody{in: in, chunks: httputil.NewChunkedReader(in)}
	}
	return response, nil
}

const (
	usualStatus = "HTTP/1.1 200 OK\r\n"
	lineEnd     = "\r\n"
)

var chunked = []string{"chunked"}

// parseUsualHead returns a response without its body, and the length of its head. It gives nil for an unusual one.
func parseUsualHead(arrived []byte) (_ *http.Response, size int) {
	end := bytes.Index(arrived, []byte(lineEnd+lineEnd))
	if !bytes.HasPrefix(arrived, []byte(usualStatus)) || end < len(usualStatus) {
		return nil, 0
	}
	header := parseUsualFields(string(arrived[len(usualStatus):end]))
	response := &http.Response{
		Status:     "200 OK",
		StatusCode: http.StatusOK,
		Proto:      "HTTP/1.1",
		ProtoMajor: 1,
		ProtoMinor: 1,
		Header:     header,
	}
	lengths := header["Content-Length"]
	encodings := header["Transfer-Encoding"]
	switch {
	case lengths != nil && encodings == nil:
		length, err := strconv.ParseUint(lengths[0], 10, 63)
		if err != nil {
			return nil, 0
		}
		response.ContentLength = int64(length)
	case lengths == nil && encodings != nil && encodings[0] == chunked[0]:
		response.ContentLength = -1
		response.TransferEncoding = chunked
		delete(header, "Transfer-Encoding")
	default:
		return nil, 0
	}
	return response, end + len(lineEnd+lineEnd)
}

// parseUsualFields gives nil if a field is malformed or repeated, or is one that net/http acts on.
func parseUsualFields(lines string) http.Header {
	count := strings.Count(lines, lineEnd) + 1
	header := make(http.Header, count)
	values := make([]string, 0, count)
	for line := range strings.SplitSeq(lines, lineEnd) {
		name, value, isField := strings.Cut(line, ":")
		if !isField || !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return nil
		}
		name = textproto.CanonicalMIMEHeaderKey(name)
		value = strings.Trim(value, " \t")
		mayClose := name == "Connection" && value != "keep-alive"
		if mayClose || name == "Trailer" || name == "Pragma" {
			return nil
		}
		values = append(values, value)
		last := len(values) - 1
		header[name] = values[last : last+1 : last+1]
	}
	if len(header) < count {
		return nil
	}
	return header
}

// sizedBody is a body with a Content-Length. It gives EOF with its last bytes, which frees the connection at once.
type sizedBody struct {
	in   *bufio.Reader
	left int64
}

func (b *sizedBody) Read(p []byte) (int, error) {
	n, err := b.in.Read(p[:min(int64(len(p)), b.left)])
	b.left -= int64(n)
	switch {
	case b.left == 0:
		return n, io.EOF
	case errors.Is(err, io.EOF):
		return n, io.ErrUnexpectedEOF
	}
	return n, err
}

func (*sizedBody) Close() error { return nil }

// chunkedBody is a body in chunks. It drops the trailer that may follow them.
type chunkedBody struct {
	in     *bufio.Reader
	chunks io.Reader
}

var errBadTrailer = errors.New("the response's trailer is malformed, too long or cut short")

func (b *chunkedBody) Read(p []byte) (int, error) {
	n, err := b.chunks.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	return n, cmp.Or(skipTrailer(b.in), io.EOF)
}

// skipTrailer reads the fields after the last chunk. Like net/http, it takes no more than fit the buffer.
func skipTrailer(in *bufio.Reader) error {
	if next, _ := in.Peek(len(lineEnd)); string(next) == lineEnd {
		_, err := in.Discard(len(lineEnd))
		return err
	}
	for size := len(lineEnd + lineEnd); ; size++ {
		next, err := in.Peek(size)
		if err != nil {
			return errBadTrailer
		}
		if bytes.HasSuffix(next, []byte(lineEnd+lineEnd)) {
			break
		}
	}
	if _, err := textproto.NewReader(in).ReadMIMEHeader(); err != nil {
		return errBadTrailer
	}
	return nil
}

func (*chunkedBody) Close() error { return nil }
