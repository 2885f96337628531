package services

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/taktplc/takt/internal/api"
)

func TestABodyOfTooManyValuesIsNotDecoded(t *testing.T) {
	read := func(body string) (edits api.Edits, err error) {
		err = readJSON(httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body)), maxUpload, &edits)
		return edits, err
	}
	edits, err := read(`{"files":[` + strings.Repeat("{},", maxBodyValues+1) + "{}]}")
	if refusal, ok := errors.AsType[*api.Error](err); !ok || refusal.Status != http.StatusRequestEntityTooLarge || edits.Files != nil {
		t.Errorf("got %v and %d files", err, len(edits.Files))
	}
	if _, err := read(`{"files":[{"text":"\"` + strings.Repeat(",", maxBodyValues+1) + `"}]}`); err != nil {
		t.Errorf("the commas of a file's text count as values: %v", err)
	}
}
