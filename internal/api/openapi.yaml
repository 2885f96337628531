openapi: 3.1.0
info:
  title: takt
  version: "1"
  description: >-
    The API of a running PLC. x-role is the least role that may call a route; each role may do all that the one before
    may (anyone, viewer, operator, engineer). A stream is server-sent events, each one line of JSON with the schema
    given; an event of the type `error` holds an Error and is the last. An idle stream has a comment each second.
    Answers may gain fields.
servers: [{url: /api/v1}]
security: [{token: []}, {session: []}]

x-parts:
  - &error {description: "What is wrong, and what to do", content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
  - &done {"200": {description: Done, content: {application/json: {schema: {type: object}}}}, default: *error}
  - &tags {"200": {description: Tags, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Tag"}}}}}, default: *error}
  - &tag {"200": {description: The tag as it then is, content: {application/json: {schema: {$ref: "#/components/schemas/Tag"}}}}, default: *error}
  - &transition {"200": {description: The new state, content: {application/json: {schema: {$ref: "#/components/schemas/Transition"}}}}, default: *error}
  - &identity {"200": {description: Who you are, content: {application/json: {schema: {$ref: "#/components/schemas/Identity"}}}}, default: *error}
  - &write {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Write"}}}}
  - &edits {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Edits"}}}}
  - &names {name: tag, in: query, description: "A tag, device, array or pattern with *; none means all", schema: {type: array, items: {type: string}}}
  - &name {name: name, in: path, required: true, schema: {type: string}}
  - &limit {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100000, default: 200}}
  - &format {name: format, in: query, schema: {enum: [json, csv], default: json}}
  - &text {type: string}
  - &texts {type: array, items: {type: string}}
  - &bool {type: boolean}
  - &int {type: integer}
  - &number {type: number}
  - &time {type: string, format: date-time}
  - &state {enum: [RUN, STOP, FAULT]}
  - &role {enum: [viewer, operator, engineer]}
  - &problems {type: array, items: {$ref: "#/components/schemas/Problem"}}
  - &counters {type: object, additionalProperties: {type: integer}}
  - &quantiles {$ref: "#/components/schemas/Quantiles"}
  - &histogram {type: array, items: {type: integer}, description: "Item i counts the times below 2^i µs that no earlier one has; the last takes the rest"}

paths:
  /health:
    get: {summary: "200 while the core answers, in any state, else 503", x-role: anyone, security: [], responses: *done}
  /openapi.yaml:
    get: {summary: This document, x-role: viewer, responses: {"200": {description: OpenAPI, content: {application/yaml: {}}}, default: *error}}

  /login:
    post:
      summary: Start a session, which a cookie then names. 401 for a wrong guess; 429 with Retry-After for too many.
      x-role: anyone
      security: []
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Login"}}}}
      responses: *identity
  /logout:
    post: {summary: End the session, x-role: viewer, responses: *done}
  /me:
    get: {summary: Who the caller is, x-role: viewer, responses: *identity}
  /password:
    post:
      summary: Change one's own password, which ends one's other sessions
      x-role: viewer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/PasswordChange"}}}}
      responses: *done

  /status:
    get:
      summary: The state, with that of each task and device, as `takt status --json`
      x-role: viewer
      responses: {"200": {description: Status, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}, default: *error}
  /devices:
    get:
      summary: The device tree, each device before its children
      x-role: viewer
      responses: {"200": {description: Devices, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/DeviceDetail"}}}}}, default: *error}
  /tasks:
    get:
      summary: The tasks with their settings and histograms
      x-role: viewer
      responses: {"200": {description: Tasks, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/TaskDetail"}}}}}, default: *error}
  /metrics:
    get:
      summary: The status for Prometheus; also at /metrics, without the prefix
      x-role: viewer
      responses: {"200": {description: Prometheus's text format, content: {text/plain: {}}}, default: *error}
  /tags:
    get:
      summary: Present values, as `takt get --json`
      x-role: viewer
      parameters: [*names, {name: detail, in: query, description: Add the fields that a TagDetail has over a Tag, schema: *bool}]
      responses: {"200": {description: Tags, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/TagDetail"}}}}}, default: *error}
  /changes:
    get:
      summary: A stream of changes of chosen tags, at most every 20 ms, and more rarely while thousands change
      x-role: viewer
      parameters: [*names, {name: reasons, in: query, description: Also send a tag when only the reason why it is bad changes, schema: *bool}]
      responses: {"200": {description: Stream, content: {text/event-stream: {schema: {$ref: "#/components/schemas/Changes"}}}}, default: *error}
  /scope:
    get:
      summary: A stream of up to 16 tags in every pass of a task, for up to 8 viewers. A reload leaves a gap.
      x-role: viewer
      parameters:
        - {name: tag, in: query, required: true, schema: *texts}
        - {name: task, in: query, description: "Unless named, the fastest bus cycle task of the tags, or else the fastest of all", schema: *text}
      responses: {"200": {description: Stream, content: {text/event-stream: {schema: {$ref: "#/components/schemas/Samples"}}}}, default: *error}
  /trace:
    get:
      summary: A stream of a device's traffic, for one viewer at a time
      x-role: engineer
      parameters: [{name: device, in: query, required: true, schema: *text}]
      responses: {"200": {description: Stream, content: {text/event-stream: {schema: {$ref: "#/components/schemas/Frame"}}}}, default: *error}
  /events:
    get:
      summary: The event log, newest first
      x-role: viewer
      parameters: [*limit, *format]
      responses: {"200": {description: Events, content: {text/csv: {}, application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Event"}}}}}, default: *error}
  /audit:
    get:
      summary: The audit log, newest first
      x-role: operator
      parameters: [*limit, *format]
      responses: {"200": {description: Entries, content: {text/csv: {}, application/json: {schema: {type: array, items: {$ref: "#/components/schemas/AuditEntry"}}}}}, default: *error}

  /start:
    post: {summary: Go to RUN, x-role: operator, responses: *transition}
  /stop:
    post: {summary: Go to STOP; returns when the devices have their stop values, x-role: operator, responses: *transition}
  /reset:
    post: {summary: Go from FAULT to STOP, x-role: operator, responses: *transition}
  /reset-cold:
    post: {summary: "Reset, and give every variable its initial value", x-role: engineer, responses: *transition}
  /write-off:
    post:
      summary: Give up the stop values that are owed to a device which is gone for good
      x-role: engineer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/WriteOff"}}}}
      responses: {"200": {description: What was given up, content: {application/json: {schema: {$ref: "#/components/schemas/Debt"}}}}, default: *error}
  /set:
    post: {summary: Write a tag, x-role: operator, requestBody: *write, responses: *tag}
  /force:
    post: {summary: Override a tag, x-role: engineer, requestBody: *write, responses: *tag}
  /unforce:
    post:
      summary: Release one force or all
      x-role: operator
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Unforce"}}}}
      responses: {"200": {description: The tags that were forced, content: {application/json: {schema: {$ref: "#/components/schemas/Released"}}}}, default: *error}
  /query:
    post:
      summary: Read tags from their devices now
      x-role: operator
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Query"}}}}
      responses: *tags
  /scan:
    post:
      summary: List what answers on a bus
      x-role: engineer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Scan"}}}}
      responses: {"200": {description: Findings, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Found"}}}}}, default: *error}
  /parameter:
    get:
      summary: Ask a device's driver for a parameter
      x-role: operator
      parameters:
        - {name: device, in: query, required: true, schema: {type: string}}
        - {name: name, in: query, required: true, description: Or its id, schema: {type: string}}
      responses: &parameter {"200": {description: The parameter, content: {application/json: {schema: {$ref: "#/components/schemas/Parameter"}}}}, default: *error}
    post:
      summary: Change a parameter, until the device is loaded again
      x-role: engineer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Parameter"}}}}
      responses: *parameter

  /catalogue:
    get:
      summary: The descriptions that the project can use
      x-role: viewer
      responses: {"200": {description: Catalogue, content: {application/json: {schema: {$ref: "#/components/schemas/Catalogue"}}}}, default: *error}
  /descriptions/{name}:
    put:
      summary: Store a description (*.xml) or package (*.package, *.zip) of up to 16 MB in devices/. 422 if it is none, or would break the project.
      x-role: engineer
      parameters: [*name, {name: replace, in: query, description: "Without it, another file of that name gives 412", schema: *bool}]
      requestBody: {required: true, content: {application/octet-stream: {}}}
      responses: {"200": {description: The devices in the file, content: {application/json: {schema: {$ref: "#/components/schemas/Catalogue"}}}}, default: *error}
    delete: {summary: Remove a file from devices/. 422 if the project needs it., x-role: engineer, parameters: [*name], responses: *done}
  /project:
    get:
      summary: takt.yaml and programs/*.st
      x-role: engineer
      responses: {"200": {description: Files, content: {application/json: {schema: {$ref: "#/components/schemas/Project"}}}}, default: *error}
  /project/check:
    post:
      summary: The problems of the project with these edits, if any, and what a reload would change. Stores nothing.
      x-role: engineer
      requestBody: *edits
      responses: {"200": {description: Also with mistakes, content: {application/json: {schema: {$ref: "#/components/schemas/Preview"}}}}, default: *error}
  /project/save:
    post:
      summary: Store edits, all or none. 422 if the project would have mistakes; 412 if a file is no longer at its revision.
      x-role: engineer
      requestBody: *edits
      responses: {"200": {description: The files with their new revisions, content: {application/json: {schema: {$ref: "#/components/schemas/Project"}}}}, default: *error}
  /reload:
    post:
      summary: Run the project as it is stored
      x-role: engineer
      responses: {"200": {description: Applied, content: {application/json: {schema: {$ref: "#/components/schemas/Reloaded"}}}}, default: *error}

  /accounts:
    get:
      summary: The accounts and tokens
      x-role: engineer
      responses: {"200": {description: Accounts, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Account"}}}}}, default: *error}
    post:
      summary: Add an account with a password, or a token, whose secret only this answer has
      x-role: engineer
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/NewAccount"}}}}
      responses: {"200": {description: The account, content: {application/json: {schema: {$ref: "#/components/schemas/Account"}}}}, default: *error}
  /accounts/{name}:
    patch:
      summary: Change a role or a password
      x-role: engineer
      parameters: [*name]
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/AccountChange"}}}}
      responses: *done
    delete: {summary: "Remove an account or token, and end its sessions and streams", x-role: engineer, parameters: [*name], responses: *done}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}
    session: {type: apiKey, in: cookie, name: takt-PORT}
  schemas:
    Error: {type: object, required: [error], properties: {error: *text, problems: *problems}}
    Problem: {type: object, required: [message], properties: {file: *text, line: *int, column: *int, warning: *bool, message: *text, source: *text}}

    Login: {type: object, properties: {name: *text, password: *text, token: {type: string, description: In place of both}}}
    Identity: {type: object, properties: {name: *text, role: *role, host: {type: string, description: The gateway's name}}}
    PasswordChange: {type: object, required: [old, new], properties: {old: *text, new: *text}}
    Account: {type: object, properties: {name: *text, role: *role, token: *bool, created: *time, secret: *text}}
    NewAccount: {type: object, required: [name, role], properties: {name: *text, role: *role, password: {type: string, minLength: 10}, token: *bool}}
    AccountChange: {type: object, properties: {role: *role, password: *text}}

    Status:
      type: object
      properties:
        state: *state
        cause: *text
        corePid: *int
        servicesPid: *int
        project: *text
        simulated: *bool
        realTime: *bool
        plan: {type: string, description: Changes with each reload that changes anything}
        forces: *int
        forced: {type: array, items: *text, description: The forced tags; absent if there is none}
        owed: {type: array, items: {$ref: "#/components/schemas/Debt"}, description: Stop values that are not confirmed; empty if there is none}
        badTags: {type: integer, description: How many tags are bad}
        bad: {type: array, items: {$ref: "#/components/schemas/BadTags"}, description: The first hundred reasons; absent if no tag is bad}
        tasks: {type: array, items: {$ref: "#/components/schemas/Task"}}
        devices: {type: array, items: {$ref: "#/components/schemas/Device"}}
        mqtt: {$ref: "#/components/schemas/MQTT"}
        modbusServers: {type: array, items: {$ref: "#/components/schemas/ModbusServer"}}
        core: {$ref: "#/components/schemas/Usage"}
        services: {$ref: "#/components/schemas/Usage"}
    Debt:
      type: object
      description: Outputs and settings of a device that may still be on
      properties: {device: *text, tags: {type: array, items: *text}, removed: {type: boolean, description: The project no longer has them}, message: *text}
    WriteOff: {type: object, required: [device], properties: {device: *text}}
    BadTags:
      type: object
      description: The tags of a device, or the variables, that are bad for one reason
      properties: {device: *text, reason: *text, count: *int, tags: {type: array, items: *text, description: The first five}}
    MQTT:
      type: object
      description: The link to a broker; absent if the project has none
      properties: {broker: *text, node: *text, ok: *bool, message: *text, connects: *int, sent: *int, buffered: *int, buffer: *int, dropped: *int, writes: *int, refused: *int, protocol: *text, noRetain: *bool, noQos1: *bool}
    ModbusServer:
      type: object
      properties: {address: *text, ok: *bool, message: *text, clients: *int, requests: *int, exceptions: *int, substituted: *int, dropped: *int, turnedAway: *int}
    Usage: {type: object, properties: {heapBytes: *int, collections: *int, goroutines: *int}}
    Quantiles: {type: object, properties: {p50: *number, p90: *number, p99: *number, max: *number, sum: *number}}
    Task: {type: object, properties: &task {name: *text, intervalUs: *int, cycles: *int, overruns: *int, latencyUs: *quantiles, execUs: *quantiles}}
    TaskDetail:
      type: object
      properties:
        <<: *task
        type: {enum: [cyclic, event, status, freewheeling, external]}
        priority: *int
        watchdogUs: *int
        programs: *texts
        latencyHistogram: *histogram
        execHistogram: *histogram
    Device: {type: object, properties: &device {name: *text, ok: *bool, message: *text, counters: *counters, simulated: *bool, disabled: *bool, overloaded: *bool}}
    DeviceDetail:
      type: object
      properties:
        <<: *device
        parent: {type: string, description: Empty at the top}
        description: {type: string, description: The name of its description}
        driver: *text
        task: *text
        line: {type: integer, description: In takt.yaml}
        tags: {type: integer, description: How many it has}
        health: {enum: [ok, connecting, unreachable, faulty, not running, disabled, overloaded]}
        diagnosis: {type: array, items: *text, description: Its diagnostic flags in words}
        params: {type: array, items: {$ref: "#/components/schemas/Param"}}
    Param: {type: object, properties: {name: *text, value: *text, given: {type: boolean, description: By the project}}}

    Tag:
      type: object
      properties: &reading
        tag: *text
        value: {type: [boolean, number, string]}
        quality: {enum: [initial, good, bad]}
        time: *time
        forced: *bool
        text: *text
        type: *text
        direction: *text
        unit: *text
        alias: *text
        reason: {type: string, description: Why it is not good}
    Changes: {type: object, properties: {state: *state, cause: *text, full: *bool, tags: {type: array, items: {$ref: "#/components/schemas/Tag"}}}}
    TagDetail:
      type: object
      properties:
        <<: *reading
        device: *text
        address: *text
        description: *text
        owner: {type: string, description: "The program that writes it, or `from: TAG`"}
        min: *text
        max: *text
        enum: *texts
    Samples:
      type: object
      properties:
        task: *text
        intervalUs: *int
        tags: *texts
        rows:
          description: "Each is the cycle's start in µs since 1970, then each tag's value: 0 or 1 for a BOOL, ms for a duration, null unless it is good"
          type: array
          items: {type: array, items: {type: [number, "null"]}}
        lost: {type: integer, description: Passes that were missed after these rows}
    Frame: {type: object, properties: {time: *time, device: *text, sent: *bool, hex: *text, text: *text, lost: *int}}
    Event: {type: object, properties: {time: *time, level: {enum: [info, warning, error]}, text: *text}}
    AuditEntry:
      type: object
      properties:
        time: *time
        who: *text
        via: {type: string, description: "socket, session, token, folder, modbus, mqtt or takt"}
        from: {type: string, description: The peer's address}
        action: *text
        target: *text
        value: *text
        error: {type: string, description: Why it failed; absent if it was done}

    Write: {type: object, required: [tag, value], properties: {tag: *text, value: {type: [boolean, number, string], description: A string holds an IEC literal}}}
    Unforce: {type: object, properties: {tag: *text, all: *bool}}
    Released: {type: object, properties: {tags: *texts}}
    Transition: {type: object, properties: {state: *state, unreached: *texts}}
    Query: {type: object, required: [tags], properties: {tags: *texts}}
    Scan: {type: object, required: [device], properties: {device: *text}}
    Parameter: {type: object, required: [device, name, value], properties: {device: *text, name: *text, value: {type: [boolean, number, string], description: A string holds an IEC literal}}}
    Found: {type: object, properties: {address: *text, detail: *text, device: *text, params: {type: object, additionalProperties: *text}}}

    Catalogue: {type: object, properties: {devices: {type: array, items: {$ref: "#/components/schemas/Description"}}, warnings: *problems}}
    Description:
      type: object
      properties:
        file: *text
        name: *text
        vendor: *text
        version: *text
        noDriver: {type: string, description: Why it can only be simulated}
        builtIn: *bool
        needs: {type: array, items: *text, description: "Interfaces, one of which its parent must offer"}
        offers: {type: array, items: *text, description: Interfaces for children}
    Project:
      type: object
      properties:
        files: {type: array, items: {$ref: "#/components/schemas/File"}}
        reloaded: {$ref: "#/components/schemas/Reloaded"}
    File:
      type: object
      required: [path]
      properties:
        path: {type: string, description: takt.yaml or programs/NAME.st}
        text: *text
        revision: {type: string, description: "Of the stored file. In an edit, the one that was read; empty for a new file."}
        remove: *bool
    Edits:
      type: object
      properties:
        files: {type: array, items: {$ref: "#/components/schemas/File"}}
        reload: {type: boolean, description: "For save: run the result too, and store nothing if that fails"}
    Preview:
      type: object
      properties:
        ok: {type: boolean, description: The problems are warnings at most}
        problems: *problems
        changes: {type: array, items: {$ref: "#/components/schemas/Change"}}
    Change:
      type: object
      properties:
        kind: {enum: [plc, service, task, device, program, variable, state, input, output, setting, command]}
        name: *text
        change: {enum: [added, removed, changed]}
        detail: *text
        effect: {enum: [stopValue, valueLost, forceReleased, initialIgnored, driverReplaced], description: What the reload disturbs or loses; absent for a change as such}
        value: {type: string, description: "The present value, as a literal"}
    Reloaded:
      type: object
      properties:
        changed: *bool
        warnings: *problems
        changes: {type: array, items: {$ref: "#/components/schemas/Change"}}
        owed: {type: array, items: {$ref: "#/components/schemas/Debt"}, description: Outputs that the reload removed and that may still be on}
