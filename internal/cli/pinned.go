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
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			rest, err := os.ReadFile(certFile)
			if err != nil {
				return err
			}
			for block, rest := pem.Decode(rest); block != nil; block, rest = pem.Decode(rest) {
				if bytes.Equal(block.Bytes, state.PeerCertificates[0].Raw) {
					return nil
				}
			}
			return fmt.Errorf("its certificate is not the one in %s; if that was renewed, send the server SIGHUP", certFile)
		},
	}}}
}
