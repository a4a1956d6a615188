package engine

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bayesflow-go/bayesflow/internal/engine/provider"
	"github.com/bayesflow-go/bayesflow/internal/language"
	"github.com/bayesflow-go/bayesflow/internal/plugin/host"
	"github.com/bayesflow-go/bayesflow/internal/store/cache"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Drafter returns the bundled forward type that drafts workflows for files of this name, or "".
func Drafter(options host.Options, file string) string {
	matches := func(pattern string) bool {
		matched, _ := path.Match(pattern, strings.ToLower(filepath.Base(file)))
		return matched
	}
	for _, plugin := range options.Bundled {
		for _, t := range plugin.Forwards {
			if slices.ContainsFunc(t.DraftsFrom, matches) {
				return t.Schema.Name
			}
		}
	}
	return ""
}

// Draft has a forward type write a first workflow, to be saved in dir, for a file of the user's.
func Draft(ctx context.Context, options host.Options, forward, file, dir string) (draft sdk.Draft, err error) {
	var request sdk.DraftRequest
	if request.File, err = filepath.Abs(file); err != nil {
		return draft, err
	}
	if request.Dir, err = filepath.Abs(dir); err != nil {
		return draft, err
	}
	plugins, err := provider.Start(options, cache.Folder{})
	if err != nil {
		return draft, err
	}
	defer plugins.Host.Close()
	plugin, blockType, err := plugins.Find(ctx, language.Forward, forward)
	if err != nil {
		return draft, err
	}
	if !blockType.Drafts {
		return draft, &sdk.Error{Problem: fmt.Sprintf("forward %q writes no workflows", forward), Remedy: "Leave out --forward, and the file's name decides."}
	}
	return plugin.Draft(ctx, blockType, request)
}
