package api

// MQTT is the health of the link to a broker. Its counts start with the services.
type MQTT struct {
	Broker   string `json:"broker"`
	Node     string `json:"node"` // group/node
	OK       bool   `json:"ok"`
	Message  string `json:"message"` // why it is not ok
	Connects uint64 `json:"connects"`
	Sent     uint64 `json:"sent"`     // changes that the broker has confirmed
	Buffered int    `json:"buffered"` // changes that wait for it
	Buffer   int    `json:"buffer"`   // how many may wait, besides the last of each tag
	Dropped  uint64 `json:"dropped"`
	Writes   uint64 `json:"writes"`
	Refused  uint64 `json:"refused"` // writes that were not done

	// These say what the last connection used.
	Protocol string `json:"protocol,omitempty"` // "5" or "3.1.1"
	NoRetain bool   `json:"noRetain,omitempty"`
	NoQoS1   bool   `json:"noQos1,omitempty"`
}

// ModbusServer is the health of a Modbus server. Its counts start when it does.
type ModbusServer struct {
	Address     string `json:"address"` // or its serial port
	OK          bool   `json:"ok"`
	Message     string `json:"message"` // why it is not ok
	Clients     int    `json:"clients"` // that are connected over TCP
	Requests    uint64 `json:"requests"`
	Exceptions  uint64 `json:"exceptions"`  // requests that were answered with an exception
	Substituted uint64 `json:"substituted"` // values that were served as onBad says
	// Dropped counts the requests that got no reply: on a serial line because the
	// master had gone on, and over TCP because they were no Modbus.
	Dropped    uint64 `json:"dropped"`
	TurnedAway uint64 `json:"turnedAway"` // connections that allow or maxConnections kept out
}
