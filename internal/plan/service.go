package plan

import "github.com/taktplc/takt/diag"

// A Service is what a service of the third process has planned: the link to a
// broker, or one Modbus server. Only that service can read its Settings, so the
// Plan and the core need not know any service.
type Service struct {
	Key string // of its section of the project file, such as "mqtt"
	Pos diag.Pos
	// Settings is JSON. It names tags by their names and holds no positions, so it
	// stays equal through an edit of other parts of the project.
	Settings string
}
