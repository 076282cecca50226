package api

// DeliveriesPath is where the mails and webhooks are that have failed.
const DeliveriesPath = "/api/deliveries"

// Delivery is a mail or a webhook whose latest attempt has failed.
type Delivery struct {
	ID        string `json:"id"`
	Channel   string `json:"channel" enum:"mail,webhook"`
	Recipient string `json:"recipient" doc:"An email, or the origin of a webhook's URL"`
	Subject   string `json:"subject" doc:"A mail's subject, or an event's type"`
	Attempts  int64  `json:"attempts"`
	Error     string `json:"error"`
	CreatedAt int64  `json:"created_at"`
	NextAt    *int64 `json:"next_at" doc:"When it is tried again. Null: it has been given up"`
}

// DeliveryList is a page of failed deliveries, newest first.
type DeliveryList struct {
	Deliveries []Delivery `json:"deliveries"`
	NextOffset *int       `json:"next_offset"`
}
