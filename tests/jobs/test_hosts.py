"""Two hosts, each with a network and processes of its own, share a volume and PostgreSQL."""

import random
import secrets
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

import httpx
import psycopg
import pytest

from jobs.clients import KEY, Client
from jobs.postgres import running_postgres
from servers import environment, eventually, holding_the_network, started

SIGNER = {"name": "Cardiologist"}


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


class Host:
    def __init__(self, stack, switch, address, folder, env):
        self._switch, self._name = switch, f"sb{secrets.token_hex(4)}"
        ip(f"netns add {self._name}")
        stack.callback(ip, f"netns delete {self._name}")
        ip(f"link add {self._name} up master {switch} type veth peer name eth0 netns {self._name}")
        ip(f"-n {self._name} address add {address}/24 dev eth0")
        ip(f"-n {self._name} link set eth0 up")
        own_processes = ("unshare", "--pid", "--fork", "--mount-proc", "--kill-child")
        within = ("ip", "netns", "exec", self._name, *own_processes)
        self.process = stack.enter_context(
            started("serve", "--host", address, env=env, within=within)
        )
        stack.callback(self.kill)
        self.client = stack.enter_context(Client(f"http://{address}:8000", folder))

    def wait(self):
        self.process.wait_for(lambda: "job worker ready" in self.process.log())
        self.process.wait_for(lambda: "Uvicorn running" in self.process.log())

    def has_started(self, url):
        return f'"job started", "job_id": "{url.rpartition("/")[2]}"' in self.process.log()

    def kill(self):
        self.process.popen.kill()

    @contextmanager
    def cut_off(self):
        """Its packets vanish, and no connection is told so."""
        ip(f"link set {self._name} nomaster")
        try:
            yield
        finally:
            ip(f"link set {self._name} master {self._switch}")


@pytest.fixture(scope="module")
def site(folder):
    # 198.18.0.0/15 is set aside for tests, and this part of it exists only on our own bridge.
    switch, network = f"sb{secrets.token_hex(4)}", f"198.18.{random.randrange(256)}"
    with holding_the_network(changing=True), ExitStack() as stack:
        try:
            ip(f"link add {switch} up type bridge")
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("this user cannot make network namespaces")
        stack.callback(ip, f"link delete {switch}")
        ip(f"address add {network}.1/24 dev {switch}")
        url = stack.enter_context(running_postgres(f"{network}.1")).new_database()
        env = environment(folder, database_url=url, api_keys=KEY, worker_timeout_s=6, drain_s=0)
        hosts = [Host(stack, switch, f"{network}.{number}", folder, env) for number in (2, 3)]
        for host in hosts:
            host.wait()
        yield hosts, url


def sign(client, job):
    with client.twin() as twin, suppress(httpx.TransportError):
        return twin.post(f"{job}/signature", json=SIGNER).status_code


def is_signed_once(client, job):
    events = [each["action"] for each in client.get(f"{job}/audit").json()["events"]]
    has_pdf = client.get(f"{job}/result?format=pdf").content.startswith(b"%PDF")
    return has_pdf and events.count("signed") == len(client.get(job).json()["signatures"]) == 1


def test_of_two_signatures_at_once_one_is_stored(site):
    clients = [host.client for host in site[0]]
    for sender, reader in (clients, clients[::-1]):
        reader.ended(job := sender.submit())
        with ThreadPoolExecutor() as pool:
            assert sorted(pool.map(sign, clients, [job] * 2)) == [201, 409]
        assert is_signed_once(reader, job)


def test_a_host_that_is_cut_off_loses_its_job_and_its_signature_to_the_other(site, beats):
    hosts, url = site
    hosts[0].client.ended(unsigned := hosts[0].client.submit())
    running, gate = hosts[0].client.hold()
    lost, other = hosts if hosts[0].has_started(running) else hosts[::-1]
    with ThreadPoolExecutor() as pool, psycopg.connect(url) as database:
        # So the host is cut off at the worst moment: just as it gets the lock on the job.
        database.execute("SELECT 1 FROM jobs WHERE id = %s FOR UPDATE", [unsigned[-32:]])
        first = pool.submit(sign, lost.client, unsigned)
        eventually(lambda: database.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
        with lost.cut_off():
            database.rollback()
            assert sign(other.client, unsigned) == 201
            eventually(lambda: other.has_started(running))
            gate.touch()
            assert other.client.ended(running)["status"] == "done"
        assert first.result() != 201
    eventually(lambda: lost.process.log().count("job worker ready") == 2, 180)
    assert is_signed_once(lost.client, unsigned)
    assert lost.client.get(f"{running}/result").json()["beats"] == beats
    assert '"job done", "job_id": "' + running[-32:] not in lost.process.log()


def test_a_host_that_is_killed_loses_no_job(site, beats):
    hosts, _ = site
    running, gate = hosts[0].client.hold()
    lost, other = hosts if hosts[0].has_started(running) else hosts[::-1]
    accepted = lost.client.submit()
    lost.kill()
    eventually(lambda: other.has_started(running))
    gate.touch()
    for job in (running, accepted):
        assert other.client.ended(job)["status"] == "done"
        assert other.client.get(f"{job}/result").json()["beats"] == beats
