package api

// The routes of license keys.
const (
	LicenseKeysPath = "/api/license-keys"
	RedeemPath      = LicenseKeysPath + "/redeem"
)

// NewLicenseKeys asks for license keys.
type NewLicenseKeys struct {
	Plan  string `json:"plan"`
	Days  *int64 `json:"days,omitempty" minimum:"1" doc:"Counted from redemption. Absent: for ever"`
	Count *int64 `json:"count,omitempty" doc:"Absent: 1"`
	Note  string `json:"note,omitempty"`
}

// IssuedLicenseKeys is the only answer that holds the keys themselves.
type IssuedLicenseKeys struct {
	Keys []string `json:"keys"`
	IDs  []string `json:"ids" doc:"In the same order"`
}

// LicenseKey is what is kept of one.
type LicenseKey struct {
	ID         string `json:"id"`
	Prefix     string `json:"prefix" doc:"The key's first 4 characters"`
	Plan       string `json:"plan"`
	Days       *int64 `json:"days" doc:"Null: for ever"`
	Note       string `json:"note"`
	Status     string `json:"status" enum:"unused,redeemed,revoked"`
	CreatedAt  int64  `json:"created_at"`
	RedeemedBy string `json:"redeemed_by,omitempty"`
	RedeemedAt *int64 `json:"redeemed_at"`
}

// LicenseKeyList is a page of license keys, newest first.
type LicenseKeyList struct {
	Keys       []LicenseKey `json:"keys"`
	NextOffset *int         `json:"next_offset"`
}

// Redemption brings a license key.
type Redemption struct {
	Key string `json:"key" maxLength:"500"`
}
