// Package interop tests the real binary against software that others wrote: the official conformance suite, the
// TypeScript SDKs, their reference server and oidc-provider. package.json pins them all, and Node too.
// Tests in other packages can run them through this one.
package interop
