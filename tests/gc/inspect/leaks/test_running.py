"""Reports from a process that is still running."""

import contextlib
import json
import os
import subprocess
import time
import unittest
from pathlib import Path

from command_case import EMULATOR
from leak_case import BY_VARIABLE, SCENES, LeakCase, functions, leaked

ON_REQUEST = {**BY_VARIABLE, "ROOST_LEAK_REQUESTS": "on"}


class Server:
    def __init__(self, process):
        self.process = process
        self.pid = process.stdout.readline().strip()

    def leak(self, blocks):
        for _ in range(blocks):
            print(file=self.process.stdin, flush=True)
            assert self.process.stdout.readline().strip() == self.pid

    def await_report_of(self, leaks):
        """Any number of earlier reports may be waiting in the pipe."""
        deadline = time.monotonic() + 60
        while leaked(report := json.loads(self.process.stderr.readline())) != leaks:
            assert time.monotonic() < deadline, report
        return report

    def listing(self, folder):
        return sorted(os.listdir(f"/proc/{self.pid}/{folder}"))


class Running(LeakCase):
    @contextlib.contextmanager
    def serving(self, scene, **variables):
        """Yields a server, which must then end in the usual way."""
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        with subprocess.Popen([SCENES, scene], env=EMULATOR | variables, text=True,
                              **pipes) as process:
            try:
                yield Server(process)
                process.communicate(timeout=20)
                self.assertEqual(process.returncode, 0)
            finally:
                process.kill()

    def ask(self, server):
        result = self.roost("leaks", "--leak-format", "json", "--pid", server.pid)
        return json.loads(self.quiet_output(result))

    def test_an_idle_process_answers_each_request_and_holds_no_descriptor_for_it(self):
        with self.serving("server", **ON_REQUEST, ROOST_LOG=str(self.folder / "log")) as server:
            self.assertIn("no leaks", self.quiet_output(self.roost("leaks", "--pid", server.pid)))
            for total in [3, 6]:
                server.leak(3)
                report = self.ask(server)
                self.assertEqual((report["when"], report["leaked_blocks"]), ("request", total))
                self.assertEqual(functions(report["leaks"][0])[:2], ["lose", "server"])
            self.assertEqual(server.listing("fd"), ["0", "1", "2"])

    def test_a_request_gives_the_chosen_status(self):
        with self.serving("server", **ON_REQUEST) as server:
            request = ["leaks", "--leak-exit-status", "9", "--pid", server.pid]
            self.assertEqual(self.roost(*request).returncode, 0)
            server.leak(2)
            self.assertEqual(self.roost(*request).returncode, 9)

    def test_a_child_of_fork_answers_too(self):
        with self.serving("forked_server", **ON_REQUEST) as server:
            server.leak(2)
            report = self.ask(server)
            self.assertEqual((report["pid"], leaked(report)), (int(server.pid), (2, 200)))

    def test_the_background_thread_answers_requests(self):
        with self.serving("server", **BY_VARIABLE, ROOST_BACKGROUND="on") as server:
            server.leak(2)
            self.assertEqual(leaked(self.ask(server)), (2, 200))

    def test_a_request_waits_for_a_process_that_is_still_starting(self):
        late = ["sh", "-c", 'sleep 0.3; exec "$@"', "sh", "env"]
        late += [f"{name}={value}" for name, value in ON_REQUEST.items()]
        with subprocess.Popen([*late, SCENES, "server"], env=EMULATOR | {"PATH": os.defpath},
                              stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                              stderr=subprocess.DEVNULL) as process:
            result = self.roost("leaks", "--pid", str(process.pid))
        self.assertIn("no leaks", self.quiet_output(result))

    def test_a_process_that_takes_no_requests_has_no_thread_and_is_left_alone(self):
        for variables in [{}, BY_VARIABLE]:
            with self.subTest(variables), self.serving("server", **variables) as server:
                result = self.roost("leaks", "--pid", server.pid)
                self.assert_one_line(result, 1, "ROOST_LEAK_REQUESTS=on")
                self.assertEqual(server.listing("task"), [server.pid])
                server.leak(1)
        self.assert_one_line(self.roost("leaks", "--pid", server.pid), 1, "No such process")

    def test_reports_come_on_the_interval_while_the_process_is_idle(self):
        timed = {**BY_VARIABLE, "ROOST_LEAK_INTERVAL_MS": "20", "ROOST_LEAK_FORMAT": "json"}
        with self.serving("server", **timed) as server:
            server.leak(4)
            self.assertEqual(server.await_report_of((4, 400))["when"], "interval")

    def test_blocks_in_the_hands_of_busy_threads_are_never_reported(self):
        timed = {**BY_VARIABLE, "ROOST_LEAK_INTERVAL_MS": "1", "ROOST_LEAK_FORMAT": "json"}
        for stacks in ["sampled", "all"]:
            with self.serving("churning_server", **timed, ROOST_LEAK_STACKS=stacks) as server:
                for _ in range(50):
                    self.assertEqual(json.loads(server.process.stderr.readline())["leaks"], [])

    def test_reports_take_none_of_the_programs_descriptors_and_see_its_epoll_data(self):
        timed = {**BY_VARIABLE, "ROOST_LEAK_INTERVAL_MS": "1", "ROOST_LEAK_FORMAT": "json"}
        with self.serving("server_with_descriptors", **timed) as server:
            server.leak(1)
            server.await_report_of((1, 100))
            reports = [json.loads(server.process.stderr.readline()) for _ in range(100)]
            self.assertEqual(leaked(reports[-1]), (1, 100))

    @unittest.skipUnless(os.geteuid() == 0, "it takes privileges to drop them")
    def test_a_program_may_drop_privileges_in_steps_and_our_thread_keeps_none(self):
        with self.serving("server_that_drops_privileges", **ON_REQUEST) as server:
            server.leak(2)
            self.assertEqual(leaked(self.ask(server)), (2, 200))
            tasks = server.listing("task")
            self.assertEqual(len(tasks), 2)
            for task in tasks:
                status = Path(f"/proc/{server.pid}/task/{task}/status").read_text()
                self.assertRegex(status, r"(?s)Uid:\s+65534.*Gid:\s+65534.*CapPrm:\s+0+\n")

    @unittest.skipUnless(os.geteuid() == 0, "it takes privileges to drop them")
    def test_a_change_of_user_does_not_wait_for_a_thread_that_cannot_be_signalled(self):
        self.quiet_output(self.execute(SCENES, "change_user_with_no_signal_to_spare", **ON_REQUEST))

    def test_in_a_child_our_thread_takes_no_stack_that_holds_the_programs_blocks(self):
        reports = self.reports("--leak-requests", "on", SCENES, "children")
        callers = {functions(leak)[0] for report in reports for leak in report["leaks"]}
        self.assertEqual((len(reports), callers), (3, {"lose"}))

    def test_our_thread_does_not_keep_a_process_alive(self):
        report = self.report("--leak-requests", "on", SCENES, "main_leaves_first")
        self.assertEqual(leaked(report), (1, 10))


if __name__ == "__main__":
    unittest.main()
