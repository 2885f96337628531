package services

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/taktplc/takt/internal/api"
	"github.com/taktplc/takt/internal/services/mirror"
	"github.com/taktplc/takt/internal/sys/rt"
)

const (
	// badInterval is how often the log is brought up to date with the bad tags.
	badInterval = 500 * time.Millisecond

	namedTags    = 5   // of a group
	maxBadGroups = 100 // in the status
	maxBadLines  = 10  // that one look adds to the log
)

// groupBad folds the tags that have one device and one reason.
func groupBad(tags []mirror.BadTag) (groups []api.BadTags) {
	index := map[[2]string]int{}
	for _, tag := range tags {
		key := [2]string{tag.Device, tag.Reason}
		i, known := index[key]
		if !known {
			i = len(groups)
			index[key] = i
			groups = append(groups, api.BadTags{Device: tag.Device, Reason: tag.Reason})
		}
		groups[i].Count++
		if len(groups[i].Tags) < namedTags {
			groups[i].Tags = append(groups[i].Tags, tag.Name)
		}
	}
	return groups
}

// addBad puts the bad tags into the status.
func (s *services) addBad(status *api.Status) {
	bad := s.mirror.Bad()
	groups := groupBad(bad)
	status.BadTags, status.Bad = len(bad), groups[:min(len(groups), maxBadGroups)]
}

// logBad tells the log which tags turn bad and why, until ctx ends. It leaves
// out those of a lost device and of a stopped PLC, since these have their own lines.
func (s *services) logBad(ctx context.Context) {
	logged, seen := map[string]string{}, uint64(0)
	for ; ctx.Err() == nil; rt.Pause(ctx, badInterval) {
		if s.mirror.Sync(ctx) != nil || s.mirror.BadVersion() == seen {
			continue
		}
		seen = s.mirror.BadVersion()
		var lines []string
		lines, logged = newlyBad(logged, s.mirror.Bad())
		for _, line := range lines {
			s.log.Warn(line)
		}
	}
}

// newlyBad words the bad tags that were not logged with that reason. It returns
// the reasons by tag, for the next call.
func newlyBad(logged map[string]string, bad []mirror.BadTag) (lines []string, now map[string]string) {
	now = map[string]string{}
	bad = slices.DeleteFunc(bad, func(tag mirror.BadTag) bool {
		if !tag.General {
			now[tag.Name] = tag.Reason
		}
		return tag.General || logged[tag.Name] == tag.Reason
	})
	groups := groupBad(bad)
	for _, g := range groups[:min(len(groups), maxBadLines)] {
		verb := "are"
		if g.Count == 1 {
			verb = "is"
		}
		lines = append(lines, fmt.Sprintf("%s %s bad: %s", g.Names(), verb, g.Reason))
	}
	if len(groups) > maxBadLines {
		lines = append(lines, "further tags are bad; takt get says why")
	}
	return lines, now
}
