package cli

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
)

// pinnedTo returns a client that trusts the certificate in a file and no other. A command beside the server reaches it
// by a local address, which that certificate does not name.
func pinnedTo(certFile string) *http.Client {
	settings := &tls.Config{
		InsecureSkipVerify: true, // VerifyConnection takes the place of the usual check.
		VerifyConnection: func(state tls.ConnectionState) error {
			return checkPinned(certFile, state.PeerCertificates[0].Raw)
		},
	}
	return &http.Client{Transport: &http.Transport{TLSClientConfig: settings}}
}

// checkPinned wants the certificate that a server presented to be one of those in a PEM file.
func checkPinned(certFile string, presented []byte) error {
	text, err := os.ReadFile(certFile)
	if err != nil {
		return err
	}
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if bytes.Equal(block.Bytes, presented) {
			return nil
		}
	}
	return fmt.Errorf("its certificate is not the one in %s; if that was renewed, send the server SIGHUP", certFile)
}
