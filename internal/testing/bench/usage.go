package main

import (
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
)

// Lines of /proc/PID/status.
const (
	residentMemory = "VmRSS:"
	privateMemory  = "RssAnon:"
	peakMemory     = "VmHWM:"
)

const kibPerMiB = 1024

// ticksPerSecond is USER_HZ, which is 100 on every Linux that Go runs on.
const ticksPerSecond = 100

func hasProc() bool {
	_, err := os.Stat("/proc/self/stat")
	return err == nil
}

// cpuSeconds returns the user and system time of all of p's threads, or NaN without /proc.
func (p *process) cpuSeconds() float64 {
	// proc(5) numbers the fields from 1. The second is the name, in brackets, and may hold spaces.
	const (
		afterName  = 3
		userTime   = 14
		systemTime = 15
	)
	stat := p.readProc("stat")
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
	ticks := numberAt(fields, userTime-afterName) + numberAt(fields, systemTime-afterName)
	return ticks / ticksPerSecond
}

// memoryMiB returns one of p's memory figures, or NaN without /proc.
func (p *process) memoryMiB(line string) float64 {
	_, kibibytes, _ := strings.Cut(p.readProc("status"), line)
	return numberAt(strings.Fields(kibibytes), 0) / kibPerMiB
}

func (p *process) readProc(name string) string {
	data, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.handle.Pid, name)) // No text reads as NaN.
	return string(data)
}

// numberAt returns the number in fields[i], or NaN if there is none.
func numberAt(fields []string, i int) float64 {
	if i < len(fields) {
		if n, err := strconv.ParseFloat(fields[i], 64); err == nil {
			return n
		}
	}
	return math.NaN()
}
