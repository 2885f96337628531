package services

import (
	"errors"
	"net/http"
	"runtime/debug"
	"sync"

	"github.com/taktplc/takt/devdesc"
	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/ipc/child"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/taskcfg"
)

// A project is the folder that the PLC was started with.
type project struct {
	taskcfg.Options
	dir     string
	folder  store.Folder
	reading sync.Mutex // one at a time, since it takes the most memory of all
}

// plan returns the encoded Plan, or nil with the mistakes.
func (p *project) plan() ([]byte, diag.List) {
	p.reading.Lock()
	defer p.reading.Unlock()
	made, problems := taskcfg.Load(p.dir, p.Options)
	if problems.Failed() {
		return nil, problems
	}
	encoded, err := made.Encode()
	if err != nil {
		problems.Errorf(diag.Pos{File: p.dir}, "%v", err)
	}
	return encoded, problems
}

func (p *project) catalogue() api.Catalogue {
	p.reading.Lock()
	defer p.reading.Unlock()
	defer debug.FreeOSMemory()
	entries, warnings := taskcfg.Catalogue(p.dir, p.Options)
	return listed(entries, warnings)
}

func listed(entries []taskcfg.Entry, warnings diag.List) api.Catalogue {
	list := api.Catalogue{Devices: []api.Description{}, Warnings: warnings}
	for _, e := range entries {
		d := api.Description{
			File: e.Pos.File, Name: e.Name, Vendor: e.Vendor, Version: e.Version, NoDriver: e.NoDriver,
			BuiltIn: e.BuiltIn, Needs: []string{}, Offers: []string{},
		}
		for _, c := range e.Connectors {
			if c.Role == devdesc.Child {
				d.Needs = append(d.Needs, c.Interfaces...)
			} else {
				d.Offers = append(d.Offers, c.Interfaces...)
			}
		}
		list.Devices = append(list.Devices, d)
	}
	return list
}

func (s *services) catalogue(*http.Request) (api.Catalogue, error) { return s.project.catalogue(), nil }

func mistakes(message string, problems diag.List) error {
	return &api.Error{Status: http.StatusUnprocessableEntity, Message: message, Problems: problems}
}

// offer hands a Plan to the supervisor, and reports whether it is a new one.
func (s *services) offer(encoded []byte, warnings diag.List) (bool, error) {
	s.supervisor.Send(child.Message{Kind: child.Offer, Plan: encoded})
	answer, ok := <-s.answers
	switch {
	case !ok:
		return false, errors.New("takt is ending")
	case answer.Error != "":
		return false, errors.New(answer.Error)
	case answer.Changed:
		for _, p := range warnings {
			s.warn(p)
		}
	}
	return answer.Changed, nil
}

func (s *services) warn(p diag.Problem) {
	p.Warning = false // the log says so itself
	s.log.Warn(p.String())
}
