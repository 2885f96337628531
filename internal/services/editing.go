package services

import (
	"context"
	"net/http"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/taktplc/takt/diag"
	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/plan"
	"github.com/taktplc/takt/internal/project/store"
	"github.com/taktplc/takt/taskcfg"
)

// folderOf returns where the files of a project are changed.
func folderOf(project, state string) store.Folder {
	if link, _ := filepath.Abs(store.Link(state)); link == project {
		return store.Folder{Dir: project, State: state}
	}
	if info, err := os.Stat(project); err == nil && !info.IsDir() {
		project = filepath.Dir(project) // it was named by its takt.yaml
	}
	return store.Folder{Dir: project}
}

// with returns the options that plan the project as the edits would leave it.
func (p *project) with(edits []store.Edit) taskcfg.Options {
	o := p.Options
	o.Overlay = store.Overlaid(edits...)
	return o
}

// try plans the project with edits that are not stored. Its problems name files as the editor does.
func (p *project) try(edits ...store.Edit) (*plan.Plan, diag.List) {
	p.reading.Lock()
	defer p.reading.Unlock()
	made, problems := taskcfg.Load(p.dir, p.with(edits))
	for i := range problems {
		problems[i].File = strings.TrimPrefix(problems[i].File, p.folder.Dir+"/")
		problems[i].Message = strings.ReplaceAll(problems[i].Message, " "+p.folder.Dir+"/", " ")
	}
	return made, problems
}

// describe returns what an upload would add to the catalogue.
func (p *project) describe(upload store.Edit) api.Catalogue {
	p.reading.Lock()
	defer p.reading.Unlock()
	entries, warnings := taskcfg.CatalogueFS(os.DirFS(p.folder.Dir), "", p.with([]store.Edit{upload}))
	elsewhere := func(at diag.Pos) bool { return !strings.HasPrefix(at.File+"/", upload.Path+"/") }
	return listed(
		slices.DeleteFunc(entries, func(e taskcfg.Entry) bool { return e.BuiltIn || elsewhere(e.Pos) }),
		slices.DeleteFunc(warnings, func(p diag.Problem) bool { return elsewhere(p.Pos) }),
	)
}

func (s *services) sources(*http.Request) (api.Project, error) { return s.project.folder.Sources() }

func (s *services) check(ctx context.Context, e api.Edits) (api.Preview, error) {
	edits, err := s.project.folder.SourceEdits(e.Files)
	if err != nil {
		return api.Preview{}, err
	}
	next, problems := s.project.try(edits...)
	preview := api.Preview{OK: !problems.Failed(), Problems: append(diag.List{}, problems...), Changes: []api.Change{}}
	if !preview.OK {
		return preview, nil
	}
	encoded, err := next.Encode()
	if err == nil {
		preview.Changes, err = s.changesTo(ctx, encoded)
	}
	return preview, err
}

// save stores no project with mistakes, since the next start would find it.
func (s *services) save(ctx context.Context, e api.Edits) (api.Project, error) {
	var paths []string
	for _, f := range e.Files {
		paths = append(paths, f.Path)
	}
	setAuditTarget(ctx, strings.Join(paths, ", "), "")
	var reloaded api.Reloaded
	apply := func() error { return nil }
	if e.Reload {
		callerOf(ctx).entry.Action = "save and reload"
		apply = func() (err error) {
			reloaded, err = s.runStored()
			return err
		}
	}
	s.reloading.Lock()
	defer s.reloading.Unlock()
	defer debug.FreeOSMemory()
	folder := s.project.folder
	edits, err := folder.SourceEdits(e.Files)
	if err == nil {
		_, err = folder.Before(edits...)
	}
	if err != nil {
		return api.Project{}, err
	}
	if _, problems := s.project.try(edits...); problems.Failed() {
		return api.Project{}, mistakes("the project would have mistakes, so nothing was stored", problems)
	}
	if err := folder.Store(apply, edits...); err != nil {
		return api.Project{}, err
	}
	if e.Reload {
		setAuditTarget(ctx, strings.Join(paths, ", "), summary(reloaded))
	}
	saved, err := folder.Sources()
	saved.Reloaded = reloaded
	return saved, err
}

func (s *services) upload(w http.ResponseWriter, r *http.Request) error {
	setAuditTarget(r.Context(), r.PathValue("name"), "")
	data, err := readBody(w, r, maxUpload)
	if err != nil {
		return err
	}
	added, err := s.addDescription(r.PathValue("name"), data, r.URL.Query().Get("replace") == "true")
	if err != nil {
		return err
	}
	return reply(w, r, added)
}

func (s *services) addDescription(name string, data []byte, replace bool) (api.Catalogue, error) {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	defer debug.FreeOSMemory()
	e, err := s.project.folder.DescriptionEdit(name, data, replace)
	if err != nil {
		return api.Catalogue{}, err
	}
	added := s.project.describe(e)
	if len(added.Devices) == 0 {
		return added, mistakes(name+" adds no device to the catalogue, so it was not stored", added.Warnings)
	}
	return added, s.storeUnlessBreaking(e)
}

func (s *services) removeDescription(r *http.Request) (done, error) {
	setAuditTarget(r.Context(), r.PathValue("name"), "")
	s.reloading.Lock()
	defer s.reloading.Unlock()
	e, err := s.project.folder.DescriptionEdit(r.PathValue("name"), nil, true)
	if err != nil {
		return done{}, err
	}
	return done{}, s.storeUnlessBreaking(e)
}

// storeUnlessBreaking stores an edit unless it breaks a project that has no mistakes. A
// project that has some takes any edit, since it may need several descriptions.
func (s *services) storeUnlessBreaking(e store.Edit) error {
	if _, problems := s.project.try(e); problems.Failed() {
		if _, before := s.project.try(); !before.Failed() {
			return mistakes("the project would then have mistakes, so nothing was changed", problems)
		}
	}
	return s.project.folder.Store(func() error { return nil }, e)
}
