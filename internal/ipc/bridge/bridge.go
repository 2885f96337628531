// Package bridge carries requests from the services to the core, and values
// back, over a Unix socket. Both ends are here: [Serve] runs in the core and
// [Client] in the services.
//
// The core only ever answers. So it cannot block on the services, and keeps no
// queue for them: whoever pulls late finds the latest value of each tag that
// has changed. Answering a pull or a status request allocates nothing.
//
// A connection carries one request at a time and has a goroutine in the core.
// Both ends are the same binary, so the protocol has no version.
package bridge

// The kinds of request.
const (
	opPull byte = iota + 1 // the first on a connection subscribes it
	opStatus
	opStart
	opStop
	opReset
	opResetCold
	opWriteOff
	opSet
	opForce
	opUnforce
	opQuery
	opScan
	opReadParameter
	opWriteParameter
	opTrace // the first on a connection starts the tracing
	opScope // the first on a connection says what to record
)

// The kinds of reply.
const (
	// hello opens each connection. The supervisor holds the listener, so a
	// connection can wait in its backlog with no core there. A request is sent
	// only after the hello, and so never reaches a later core.
	hello byte = iota + 1
	done
	refused // with the reason
)
