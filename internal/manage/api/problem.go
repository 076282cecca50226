package api

// Problem is the body of every error.
type Problem struct {
	Message string `json:"error" doc:"What went wrong, for people"`
	Reason  string `json:"reason,omitempty" doc:"A word for programs, such as a license refusal's"`
	// Status is the HTTP status, which is no part of the body.
	Status int `json:"-"`
}

// CodedProblem is the body of an error under /api/v1/cli.
type CodedProblem struct {
	Detail CodedDetail `json:"error"`
	// Status is the HTTP status, which is no part of the body.
	Status int `json:"-"`
}

// CodedDetail is what a CodedProblem says.
type CodedDetail struct {
	Code    string `json:"code" example:"UNAUTHORIZED"`
	Message string `json:"message"`
}

func (p *Problem) Error() string { return p.Message }

// GetStatus returns the HTTP status.
func (p *Problem) GetStatus() int { return p.Status }

func (p *CodedProblem) Error() string { return p.Detail.Message }

// GetStatus returns the HTTP status.
func (p *CodedProblem) GetStatus() int { return p.Status }
