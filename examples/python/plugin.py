"""A bayesflow plugin without the Go SDK: sampler "python/walk".

It follows docs/protocol.md. build.sh generates the two plugin_pb2 modules.
"""

import json
import math
import os
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass

import grpc
import plugin_pb2 as pb
import plugin_pb2_grpc as rpc

# Messages may be far larger than gRPC's default of 4 MiB.
OPTIONS = [("grpc.max_receive_message_length", -1), ("grpc.max_send_message_length", -1)]
# The engine advances up to 64 chains at once, and may make other calls meanwhile.
THREADS = 72

SCHEMA = pb.Schema(
    name="walk",
    doc="Random-walk Metropolis on one coefficient at a time, in turn.",
    arguments=[
        pb.Argument(
            name="target_accept",
            doc="The acceptance rate to which warm-up tunes each step.",
            type='"number"',
            default="0.44",
            range=pb.Range(min=0.05, max=0.95),
        )
    ],
)


@dataclass(frozen=True)
class Sampler:
    """What the chains of one sampler block share."""

    target: str
    accept: float


@dataclass
class Chain:
    """All that a chain remembers, beside its random stream."""

    point: list[float]
    log_density: float
    steps: list[float]
    iteration: int = 0


class Plugin(rpc.PluginServicer):
    """The calls that a sampler needs. The others stay unimplemented."""

    def __init__(self, engine: rpc.EngineStub) -> None:
        self.engine = engine
        self.samplers: dict[str, Sampler] = {}

    def Describe(self, request: pb.Empty, context: grpc.ServicerContext) -> pb.Description:
        return pb.Description(name="python", version="1.0.0", types=[pb.BlockType(kind="sampler", schema=SCHEMA)])

    def NewSampler(self, request: pb.NewSamplerRequest, context: grpc.ServicerContext) -> pb.SamplerReply:
        config = json.loads(request.config.value)
        self.samplers[request.id] = Sampler(request.target.id, config["target_accept"])
        warmup = 200 * len(request.modes[0].point)
        return pb.SamplerReply(info=pb.SamplerInfo(method="a random walk in Python", warmup=warmup, stats=["acceptance_rate"]))

    def Release(self, request: pb.Handle, context: grpc.ServicerContext) -> pb.Empty:
        self.samplers.pop(request.id, None)
        return pb.Empty()

    def Advance(self, request: pb.AdvanceRequest, context: grpc.ServicerContext) -> pb.Segment:
        try:
            return self.advance(self.samplers[request.id], request, context)
        except grpc.RpcError as error:
            # The model's error stops the run, with its own message.
            context.abort(grpc.StatusCode.UNKNOWN, error.details())
            raise

    def advance(self, sampler: Sampler, request: pb.AdvanceRequest, context: grpc.ServicerContext) -> pb.Segment:
        stream = random.Random(request.seed)
        if request.state:
            chain = load(request.state, stream)
        else:
            start = list(request.start)
            chain = Chain(start, self.log_density(sampler, start), [abs(c) / 10 or 1.0 for c in start])
        draws = pb.Matrix(cols=len(chain.point) + 2)
        deadline = time.monotonic() + (request.seconds or math.inf)
        while chain.iteration < request.until:
            probability = self.step(sampler, chain, stream, request.warmup)
            sampled = chain.iteration - request.warmup
            if sampled > 0 and sampled % request.thin == 0:
                draws.data.extend([*chain.point, chain.log_density, probability])
                draws.rows += 1
            if time.monotonic() > deadline or not context.is_active():
                break
        return pb.Segment(draws=draws, iteration=chain.iteration, state=save(chain, stream))

    def step(self, sampler: Sampler, chain: Chain, stream: random.Random, warmup: int) -> float:
        """Makes one iteration, and returns its probability of acceptance."""
        sweep, i = divmod(chain.iteration, len(chain.point))
        proposal = chain.point.copy()
        proposal[i] += chain.steps[i] * stream.normalvariate(0, 1)
        log_density = self.log_density(sampler, proposal)
        probability = math.exp(min(0, log_density - chain.log_density))
        if stream.random() < probability:
            chain.point, chain.log_density = proposal, log_density
        if chain.iteration < warmup:
            chain.steps[i] *= math.exp(2 * (probability - sampler.accept) / math.sqrt(sweep + 1))
        chain.iteration += 1
        return probability

    def log_density(self, sampler: Sampler, point: list[float]) -> float:
        """Is -inf outside the prior and where the model fails."""
        reply = self.engine.LogDensities(pb.Points(id=sampler.target, points=[pb.Vector(values=point)]))
        return float(reply.values[0])


def save(chain: Chain, stream: random.Random) -> bytes:
    """Python's JSON reads each float back exactly."""
    return json.dumps([asdict(chain), stream.getstate()]).encode()


def load(state: bytes, stream: random.Random) -> Chain:
    fields, (version, words, spare) = json.loads(state)
    stream.setstate((version, tuple(words), spare))
    return Chain(**fields)


def main() -> None:
    if os.environ.get("BAYESFLOW_PLUGIN") != "subsurface":
        sys.exit("This is a plugin, which bayesflow starts itself. Try: bayesflow plugin test " + sys.argv[0])
    engine = rpc.EngineStub(grpc.insecure_channel("unix:" + os.environ["BAYESFLOW_ENGINE"], OPTIONS))
    done = threading.Event()

    def shut_down(request: bytes, context: grpc.ServicerContext) -> bytes:
        done.set()
        return b""

    def watch() -> None:
        try:
            for _ in engine.Watch(pb.Empty()):
                pass
        finally:
            os._exit(0)

    server = grpc.server(ThreadPoolExecutor(THREADS), options=OPTIONS)
    rpc.add_PluginServicer_to_server(Plugin(engine), server)
    controller = {"Shutdown": grpc.unary_unary_rpc_method_handler(shut_down)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("plugin.GRPCController", controller)])
    socket = os.path.join(os.environ["PLUGIN_UNIX_SOCKET_DIR"], f"python{os.getpid()}")
    server.add_insecure_port("unix:" + socket)
    server.start()
    threading.Thread(target=watch, daemon=True).start()
    print(f"1|1|unix|{socket}|grpc", flush=True)
    done.wait()
    server.stop(0.2).wait()
    os._exit(0)


if __name__ == "__main__":
    main()
