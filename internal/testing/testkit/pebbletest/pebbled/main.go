// Command pebbled runs Pebble for package pebbletest. Unlike Pebble's own command, it takes free ports and prints them,
// and has a DNS server in which every name leads to loopback.
package main

import (
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"

	"github.com/letsencrypt/pebble/v2/ca"
	"github.com/letsencrypt/pebble/v2/db"
	"github.com/letsencrypt/pebble/v2/va"
	"github.com/letsencrypt/pebble/v2/wfe"
	"github.com/miekg/dns"
)

func main() {
	httpPort := flag.Int("http", 0, "the port at which HTTP-01 challenges are tried")
	tlsPort := flag.Int("tls", 0, "the port at which TLS-ALPN-01 challenges are tried")
	flag.Parse()

	names := listen()
	go func() { log.Fatal(dns.ActivateAndServe(names, nil, dns.HandlerFunc(leadToLoopback))) }()

	listener := listen()
	handler := pebble(*httpPort, *tlsPort, names.Addr().String())
	fmt.Printf("pebbled is at http://%s\n", listener.Addr())
	log.Fatal(http.Serve(listener, handler))
}

func listen() net.Listener {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		log.Fatal(err)
	}
	return listener
}

// pebble serves ACME, and Pebble's management API under /manage.
func pebble(httpPort, tlsPort int, resolver string) http.Handler {
	const (
		strict         = true
		needsBinding   = false
		noOCSP         = ""
		alternateRoots = 0
		chainLength    = 1
		retryAfter     = 0
	)
	logger := log.New(os.Stdout, "", log.Lmicroseconds)
	memory := db.NewMemoryStore()
	issuer := ca.New(logger, memory, noOCSP, "ecdsa", alternateRoots, chainLength, map[string]ca.Profile{"default": {}})
	validator := va.New(logger, httpPort, tlsPort, strict, resolver, memory)
	identities := []string{"pebble.test"}
	front := wfe.New(logger, memory, validator, issuer, identities, strict, needsBinding, retryAfter, retryAfter)

	routes := http.NewServeMux()
	routes.Handle("/", front.Handler())
	routes.Handle("/manage/", http.StripPrefix("/manage", front.ManagementHandler()))
	return routes
}

func leadToLoopback(w dns.ResponseWriter, query *dns.Msg) {
	reply := new(dns.Msg).SetReply(query)
	for _, question := range query.Question {
		if question.Qtype == dns.TypeA {
			header := dns.RR_Header{Name: question.Name, Rrtype: dns.TypeA, Class: dns.ClassINET}
			reply.Answer = append(reply.Answer, &dns.A{Hdr: header, A: net.IPv4(127, 0, 0, 1)})
		}
	}
	if err := w.WriteMsg(reply); err != nil {
		log.Print(err)
	}
}
