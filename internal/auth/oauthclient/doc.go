// Package oauthclient is the client side of MCP authorization. It goes from a
// resource's URL to an [Authorization] in steps that can be taken one at a time:
//
//  1. [Probe] asks without a token and reads the challenge.
//  2. [FetchResource] reads the resource's metadata.
//  3. [FetchIssuer] reads its authorization server's metadata.
//  4. [Register] obtains a client id, and [Registration.OrNew] one that is kept.
//  5. [Begin] makes the URL at which the person signs in.
//  6. [Attempt.Exchange] turns the redirect back into an Authorization.
//  7. [Authorization.Refresh] renews it, and [Authorization.Revoke] ends it.
//
// [Discover] takes the first three, and [Login] the first six.
//
// Servers choose the URLs that are fetched. The *http.Client that each step is
// given decides which addresses may be reached, and how long to wait.
package oauthclient
