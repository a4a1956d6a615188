#!/bin/sh
# Builds every plugin that is not linked into the engine, and tests and runs each
# against an engine that is not rebuilt: the examples, the four scaffolds, and the
# bundled plugins as executables of their own.
#
#   go build ./cmd/bayesflow && .ci/plugins.sh ./bayesflow
#
# It needs golangci-lint on PATH, and what examples/python/build.sh needs.
set -eu

if [ $# -ne 1 ] || [ ! -f "$1" ] || [ ! -x "$1" ]; then
	echo "usage: $0 ENGINE" >&2
	exit 2
fi
engine=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
children=
trap 'kill $children 2>/dev/null || true; rm -rf "$work"' EXIT
trap 'exit 1' INT TERM
mkdir "$work/plugins" "$work/bundled"
cd "$work"

# step NAME COMMAND... shows a command's output only if it fails, and leaves it in $work/log.
step() {
	echo "$1"
	shift
	"$@" >"$work/log" 2>&1 || fail
}

fail() {
	cat "$work/log" >&2
	exit 1
}

# printed PATTERN checks the output of the last step.
printed() {
	grep -q -e "$1" "$work/log" || { echo "expected: $1" >>"$work/log" && fail; }
}

# conform EXECUTABLE FLAG... also fails if a type was left untested.
conform() {
	step "test $(basename "$1")" "$engine" plugin test "$@"
	printed ' 0 failed, 0 not tested'
}

# run NAME WORKFLOW FLAG... fails unless the run is converged and trusted.
run() {
	name=$1
	shift
	step "run $name" "$engine" run "$@" --out "$work/$name.run" --plugin-dir "$work/plugins" --strict --no-cache --no-report
}

# check_module builds the module in the current folder, and holds it to the public API.
check_module() {
	step "build $(basename "$PWD")" go build -o "$work/plugins/"
	step "vet $(basename "$PWD")" go vet ./...
	step "go test $(basename "$PWD")" go test ./...
	step "list the imports of $(basename "$PWD")" go list -f '{{join .Imports "\n"}}'
	if grep '^[^/]*\.' "$work/log" | grep -v -x -e '.*/bayesflow/sdk' -e '.*/bayesflow/sdk/galerkin' -e '.*/go-cty/cty'; then
		echo "only sdk and cty may be imported" >&2
		exit 1
	fi
}

# Each of the Python sampler's steps is a call, so its test runs beside the rest.
step "build python" "$root/examples/python/build.sh" plugins
"$engine" plugin test plugins/bayesflow-plugin-python >python.log 2>&1 &
python_test=$!
children=$python_test

for example in slice basis finitevolume; do
	cd "$root/examples/$example"
	check_module
	step "lint $example" golangci-lint run --config "$root/.golangci.yml"
	conform "$work/plugins/bayesflow-plugin-$example"
done
cd "$work"
for example in slice python basis finitevolume; do
	run "$example" "$root/examples/$example/workflow.hcl"
done
printed 'reduction.surrogate\[1\] .* untrusted'
printed 'reduction.surrogate\[8\] .* trusted'

for kind in sampler forward reduction prior; do
	step "scaffold a $kind" "$engine" plugin new "my$kind" --kind "$kind" --sdk "$root"
	cd "my$kind"
	check_module
	conform "$work/plugins/bayesflow-plugin-my$kind"
	cd "$work"
done
cat >scaffolds.hcl <<'END'
prior "myprior/laplace" "recharge" {
  location = 0.001
  scale    = 0.0005
  truth    = 0.0012
}
forward "myforward/strip" "aquifer" {
  width          = 1000
  transmissivity = 200
  recharge       = prior.recharge
}
observations "heads" {
  simulate = forward.aquifer
  at       = { x = linspace(50, 950, 12) }
  noise    = 0.02
}
reduction "myreduction/tangent" "linear" { model = forward.aquifer }
sampler "mysampler/walk" "main" { model = reduction.linear }
END
run scaffolds scaffolds.hcl

step "init the source case" "$engine" init source
cp source/workflow.hcl source/walk.hcl
cat >>source/walk.hcl <<'END'
sampler "mysampler/walk" "walk" {
  model     = reduction.surrogate
  tolerance = 0.01
}
END
run walk source/walk.hcl --only sampler.walk

cd "$root"
step "build the bundled plugins" go build -o "$work/bundled/" ./cmd/bayesflow-plugin-...
cd "$work"
for plugin in gmsfem lsscm priors samplers welltest; do
	conform "bundled/bayesflow-plugin-$plugin"
done

# The simulators are the scaffold's model over UM-Bridge, and cp, which answers
# each observation with the parameter of its name.
"$engine" serve scaffolds.hcl --plugin-dir plugins --no-cache --listen 127.0.0.1:0 >serve.log 2>&1 &
server=$!
children="$children $server"
until grep -q 'output: ' serve.log; do
	kill -0 "$server" || { cat serve.log >&2 && exit 1; }
	sleep 0.1
done
printf 'url = "%s"\ninput = [exp(prior.a)]\n' "$(sed -n 's/^Serving .* at //p' serve.log)" >umbridge.hcl
mkdir empty
cat >command.hcl <<'END'
command    = ["cp", "parameters.json", "results.json"]
folder     = "empty"
parameters = { for i in range(1, 13) : "s${i}" => prior.b + i * exp(prior.a) }
END
conform bundled/bayesflow-plugin-external --config umbridge=umbridge.hcl --config command=command.hcl
kill "$server"
children=$python_test

run linked source/workflow.hcl
run replaced source/workflow.hcl --plugin-dir bundled
for plugin in gmsfem lsscm priors samplers; do
	printed "using the plugin $plugin .* at .*/bundled/"
done
for draws in linked.run/*.nc; do
	step "compare $draws with the replacements'" cmp "$draws" "replaced.run/$(basename "$draws")"
done

echo "test bayesflow-plugin-python"
wait "$python_test" || { cat python.log >&2 && exit 1; }
children=
echo "All plugins conform and run."
