// Package e2e tests Tollgate from outside, as its clients and servers see it. It has no code of its own.
//
// Most tests run the server in the test's process, to give it a clock that they move. Those about the command
// line, signals and processes run the real binary.
package e2e
