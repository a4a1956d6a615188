package modflow6

import (
	"context"

	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/input"
	"github.com/bayesflow-go/bayesflow/plugins/modflow6/internal/rewrite"
	"github.com/bayesflow-go/bayesflow/sdk"
)

// listInputs implements [sdk.ForwardType.Inputs]. It follows the names in the files, so MODFLOW's outputs do not count.
func listInputs(_ context.Context, request sdk.InputsRequest) ([]string, error) {
	files, err := input.Files(request.Config.Path("simulation"))
	return files, fileError(request.Config, err)
}

// WriteInput implements sdk.InputWriter.
func (s *study) WriteInput(_ context.Context, request sdk.WriteRequest) error {
	editor := s.edits.NewEditor()
	editor.Point = request.Point
	return fileError(s.request.Config, rewrite.Write(s.sim, request.Dir, fileEdits(editor)))
}
