package services

import (
	"net/http"
	"strings"

	"github.com/taktplc/takt/internal/api"
)

// A route is an operation of the API. openapi.yaml describes each.
type route struct {
	method, path string
	role         api.Role // the least that may call it
	action       string   // its name in the audit log; "" if it changes nothing
	handler      handler
}

func (s *services) routes() []route {
	return []route{
		{"GET", "/health", api.Anyone, "", answer(s.health)},
		{"GET", "/openapi.yaml", api.Viewer, "", openAPI},

		{"POST", "/login", api.Anyone, "login", s.login},
		{"POST", "/logout", api.Viewer, "logout", s.logout},
		{"GET", "/me", api.Viewer, "", answer(me)},
		{"POST", "/password", api.Viewer, "change password", s.changePassword},

		{"GET", "/status", api.Viewer, "", answer(s.status)},
		{"GET", "/devices", api.Viewer, "", answer(s.devices)},
		{"GET", "/tasks", api.Viewer, "", answer(s.tasks)},
		{"GET", metricsPath, api.Viewer, "", s.metrics},
		{"GET", "/tags", api.Viewer, "", s.tags},
		{"GET", "/changes", api.Viewer, "", s.changes},
		{"GET", "/scope", api.Viewer, "", s.scope},
		{"GET", "/trace", api.Engineer, "", s.trace},
		{"GET", "/events", api.Viewer, "", newest("events", s.events.Last, eventRow)},
		{"GET", "/audit", api.Operator, "", newest("audit", s.audit.Last, auditRow)},

		{"POST", "/start", api.Operator, "start", answer(withContext(s.core.Start))},
		{"POST", "/stop", api.Operator, "stop", answer(withContext(s.core.Stop))},
		{"POST", "/reset", api.Operator, "reset", answer(withContext(s.core.Reset))},
		{"POST", "/reset-cold", api.Engineer, "reset cold", answer(withContext(s.core.ResetCold))},
		{"POST", "/write-off", api.Engineer, "write off", accept(s.writeOff)},
		{"POST", "/set", api.Operator, "set", accept(s.write(s.core.Set))},
		{"POST", "/force", api.Engineer, "force", accept(s.write(s.core.Force))},
		{"POST", "/unforce", api.Operator, "unforce", accept(s.unforce)},
		{"POST", "/query", api.Operator, "", accept(s.query)},
		{"POST", "/scan", api.Engineer, "", accept(s.scan)},
		{"GET", "/parameter", api.Operator, "", answer(s.readParameter)},
		{"POST", "/parameter", api.Engineer, "set parameter", accept(s.writeParameter)},

		{"GET", "/catalogue", api.Viewer, "", answer(s.catalogue)},
		{"PUT", "/descriptions/{name}", api.Engineer, "upload", s.upload},
		{"DELETE", "/descriptions/{name}", api.Engineer, "remove description", answer(s.removeDescription)},
		{"GET", "/project", api.Engineer, "", answer(s.sources)},
		{"POST", "/project/check", api.Engineer, "", acceptUpTo(maxUpload, s.check)},
		{"POST", "/project/save", api.Engineer, "save", acceptUpTo(maxUpload, s.save)},
		{"POST", "/reload", api.Engineer, "reload", answer(withContext(s.reload))},

		{"GET", "/accounts", api.Engineer, "", answer(s.listAccounts)},
		{"POST", "/accounts", api.Engineer, "add account", accept(s.addAccount)},
		{"PATCH", "/accounts/{name}", api.Engineer, "change account", s.changeAccount},
		{"DELETE", "/accounts/{name}", api.Engineer, "remove account", answer(s.removeAccount)},
	}
}

// mux serves the routes. identify says who has made a request.
func (s *services) mux(identify func(*http.Request) (*caller, error)) *http.ServeMux {
	mux := http.NewServeMux()
	methods := map[string][]string{}
	for _, r := range s.routes() {
		methods[r.path] = append(methods[r.path], r.method)
		mux.Handle(r.method+" "+api.Prefix+r.path, s.guard(r, identify))
		if r.path == metricsPath {
			mux.Handle(r.method+" "+r.path, s.guard(r, identify))
		}
	}
	refusing := func(status int, message, allow string) http.Handler {
		return s.guard(route{role: api.Viewer, handler: func(w http.ResponseWriter, _ *http.Request) error {
			if allow != "" {
				w.Header().Set("Allow", allow)
			}
			return &api.Error{Status: status, Message: message}
		}}, identify)
	}
	for path, allowed := range methods {
		mux.Handle(api.Prefix+path, refusing(http.StatusMethodNotAllowed, "this route takes "+strings.Join(allowed, " or "), strings.Join(allowed, ", ")))
	}
	mux.Handle("/", refusing(http.StatusNotFound, "there is no such route; try "+api.Prefix+"/status", ""))
	return mux
}

func openAPI(w http.ResponseWriter, _ *http.Request) error {
	_, _ = begin(w, "application/yaml").Write(api.OpenAPI) // fails only if the client has gone
	return nil
}
