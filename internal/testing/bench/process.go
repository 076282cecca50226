package main

import (
	"net"
	"os"
	"os/exec"
	"time"
)

// stopTimeout is how long a child may take to shut down before it is killed.
const stopTimeout = 5 * time.Second

// process is a child that serves HTTP on loopback.
type process struct {
	url    string
	handle *os.Process
	exited chan struct{}
}

func startProcess(cmd *exec.Cmd) (*process, error) {
	cmd.Stderr = os.Stderr
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &process{handle: cmd.Process, exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // An early end shows as a failed request, and the child prints its own reason.
		close(p.exited)
	}()
	return p, nil
}

// stop ends the child and waits for it. Signalling fails only if it has already ended.
func (p *process) stop() {
	_ = p.handle.Signal(os.Interrupt)
	select {
	case <-p.exited:
	case <-time.After(stopTimeout):
		_ = p.handle.Kill()
		<-p.exited
	}
}

func listenOnLoopback() (*net.TCPListener, error) {
	return net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
}
