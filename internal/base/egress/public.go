package egress

import (
	"net/netip"
	"slices"
)

// inward lists ranges that do not lead to the public internet, beyond the private, loopback, link-local and multicast
// ones that netip knows.
var inward = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"),        // "This network"; Linux takes it for loopback.
	netip.MustParsePrefix("100.64.0.0/10"),    // Carrier-grade NAT, and many clouds' and VPNs' own networks.
	netip.MustParsePrefix("168.63.129.16/32"), // Azure's host agent.
	netip.MustParsePrefix("192.0.0.0/24"),     // Protocol assignments.
	netip.MustParsePrefix("198.18.0.0/15"),    // Benchmarking.
	netip.MustParsePrefix("240.0.0.0/4"),      // Reserved, and used as private by some clouds.
	netip.MustParsePrefix("2001::/32"),        // Teredo and 6to4 tunnel to an IPv4 address of the sender's choice.
	netip.MustParsePrefix("2002::/16"),
}

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	nat64      = netip.MustParsePrefix("64:ff9b::/96")
)

// isPublic reports whether an address is on the public internet.
func isPublic(ip netip.Addr) bool {
	if nat64.Contains(ip) {
		// The address stands for the IPv4 one in its last four bytes.
		embedded := [4]byte(ip.AsSlice()[12:])
		return isPublic(netip.AddrFrom4(embedded))
	}
	if !ip.IsGlobalUnicast() || ip.IsPrivate() {
		return false
	}
	if !ip.Is4() && !globalIPv6.Contains(ip) {
		return false
	}
	return !slices.ContainsFunc(inward, func(p netip.Prefix) bool { return p.Contains(ip) })
}
