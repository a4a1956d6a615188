package host

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol"
	"github.com/bayesflow-go/bayesflow/internal/plugin/protocol/pb"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// Inputs returns the files that a forward block makes its model read, beside those that it names.
func (p *Plugin) Inputs(ctx context.Context, t BlockType, config sdk.Config) ([]string, error) {
	if !t.ListsInputs {
		return nil, nil
	}
	reply, err := p.client.ListInputs(ctx, &pb.ListInputsRequest{Type: t.Schema.Name, Request: protocol.Convert[*pb.InputsRequest](sdk.InputsRequest{Config: config})})
	for _, path := range reply.GetPaths() {
		if !filepath.IsAbs(path) {
			return nil, fmt.Errorf("a bug in the plugin %s: the input %q is no absolute path", p.Name, path)
		}
	}
	return reply.GetPaths(), p.fault(err, reply.GetErrors())
}

// Draft returns the first workflow of a type that Drafts.
func (p *Plugin) Draft(ctx context.Context, t BlockType, request sdk.DraftRequest) (sdk.Draft, error) {
	reply, err := p.client.DraftWorkflow(ctx, &pb.DraftWorkflowRequest{Type: t.Schema.Name, Request: protocol.Convert[*pb.DraftRequest](request)})
	draft := protocol.Convert[sdk.Draft](reply.GetDraft())
	for _, file := range draft.Files {
		if !filepath.IsLocal(filepath.FromSlash(file.Name)) {
			return draft, fmt.Errorf("a bug in the plugin %s: its draft's file %q lies outside the workflow's folder", p.Name, file.Name)
		}
	}
	return draft, p.fault(err, reply.GetErrors())
}

// WriteInput implements sdk.InputWriter for a model that Writes.
func (m *Model) WriteInput(ctx context.Context, request sdk.WriteRequest) error {
	reply, err := m.Plugin.client.WriteInput(ctx, &pb.WriteInputRequest{Id: m.ID, Request: protocol.Convert[*pb.WriteRequest](request)})
	return m.Plugin.fault(err, reply.GetErrors())
}
