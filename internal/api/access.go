package api

import (
	"slices"
	"time"
)

// A Role says what an account may do.
type Role string

// The roles. Each may do all that the one before it may.
const (
	Anyone   Role = "anyone" // no account has it: it marks the routes that need none
	Viewer   Role = "viewer"
	Operator Role = "operator"
	Engineer Role = "engineer"
)

var roles = []Role{Anyone, Viewer, Operator, Engineer}

// Includes reports whether r may do what needs the other role.
func (r Role) Includes(other Role) bool { return slices.Index(roles, r) >= slices.Index(roles, other) }

// Login is the body of login: a name with its password, or a token.
type Login struct {
	Name     string `json:"name,omitempty"`
	Password string `json:"password,omitempty"`
	Token    string `json:"token,omitempty"`
}

// Identity names the caller's account, and the gateway that is called.
type Identity struct {
	Name string `json:"name"`
	Role Role   `json:"role"`
	Host string `json:"host"` // the gateway's name
}

// PasswordChange is the body of password.
type PasswordChange struct {
	Old string `json:"old"`
	New string `json:"new"`
}

// An Account is a person with a password, or a script with a token.
type Account struct {
	Name    string    `json:"name"`
	Role    Role      `json:"role"`
	Token   bool      `json:"token"`
	Created time.Time `json:"created"`
	Secret  string    `json:"secret,omitempty"` // of a token that was just made
}

// NewAccount asks for an account with a password, or for a token.
type NewAccount struct {
	Name     string `json:"name"`
	Role     Role   `json:"role"`
	Password string `json:"password,omitempty"`
	Token    bool   `json:"token,omitempty"`
}

// AccountChange holds what is to change.
type AccountChange struct {
	Role     Role   `json:"role,omitempty"`
	Password string `json:"password,omitempty"`
}

// AuditEntry says who did what, or tried to.
type AuditEntry struct {
	Time   time.Time `json:"time"`
	Who    string    `json:"who"`
	Via    string    `json:"via"`
	From   string    `json:"from,omitempty"` // the peer's address
	Action string    `json:"action"`
	Target string    `json:"target,omitempty"`
	Value  string    `json:"value,omitempty"`
	Error  string    `json:"error,omitempty"`
}

// The ways by which an action comes, besides the name of a protocol.
const (
	ViaSocket  = "socket"
	ViaSession = "session"
	ViaToken   = "token"
	ViaFolder  = "folder" // in the state folder, without a PLC
	ViaTakt    = "takt"   // nobody asked for it
)

// Event is a line of takt's log.
type Event struct {
	Time  time.Time `json:"time"`
	Level string    `json:"level"`
	Text  string    `json:"text"`
}
