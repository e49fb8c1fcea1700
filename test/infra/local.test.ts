import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { localEnvironment, useLocalEnvironment } from '../../infra/local/environment';
import { startEmulator, stateFolder, stopEmulator } from '../../infra/local/lifecycle';
import { freePort, launch } from '../../infra/local/server';
import { isRunning } from '../../infra/local/tools';
import { packageRoot } from '../../shared/core/package-root';
import { temporaryFolder } from './synth';

const original = process.env;
beforeEach(() => (process.env = { ...original }));
afterEach(() => (process.env = original));

describe('the local environment', () => {
  const theirs = {
    AWS_PROFILE: 'production',
    AWS_SESSION_TOKEN: 'theirs',
    AWS_ROLE_ARN: 'theirs',
    AWS_WEB_IDENTITY_TOKEN_FILE: 'theirs',
    AWS_CONTAINER_CREDENTIALS_FULL_URI: 'theirs',
    AWS_ENDPOINT_URL_STS: 'theirs',
    AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'true',
    CDK_DEFAULT_ACCOUNT: '111111111111',
  };

  it("holds none of the user's AWS settings, and all their others", () => {
    Object.assign(process.env, theirs, { EDITOR: 'vi' });
    const forChild = localEnvironment(4567);
    useLocalEnvironment(4567);
    for (const env of [forChild, process.env]) {
      expect(Object.keys(theirs).filter((name) => name in env)).toEqual([]);
      expect(env).toMatchObject({ EDITOR: 'vi', AWS_ENDPOINT_URL: 'http://127.0.0.1:4567' });
    }
  });

  it("leads the SDK to the emulator, whatever the user's own files say", () => {
    const home = temporaryFolder();
    mkdirSync(join(home, '.aws'));
    writeFileSync(
      join(home, '.aws', 'config'),
      '[default]\nignore_configured_endpoint_urls = true\n',
    );
    writeFileSync(
      join(home, '.aws', 'credentials'),
      '[production]\naws_access_key_id = real\naws_secret_access_key = real\n',
    );
    Object.assign(process.env, theirs, { HOME: home, USERPROFILE: home });

    // The request is printed in place of being sent.
    const script = `
      const handle = ({ hostname, port, headers }) => {
        console.log(hostname, port, /Credential=(\\w+)/.exec(headers.authorization)[1]);
        process.exit();
      };
      const { CloudFormation } = require('@aws-sdk/client-cloudformation');
      new CloudFormation({ requestHandler: { handle } }).listStacks();`;
    const options = { cwd: packageRoot(), env: localEnvironment(4567), encoding: 'utf8' } as const;
    expect(execFileSync(process.execPath, ['--eval', script], options)).toBe(
      '127.0.0.1 4567 test\n',
    );
  });
});

describe('starting and stopping the emulator', () => {
  async function listen(reply: string) {
    const server = createServer((_, response) => response.end(reply)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    return {
      port: (server.address() as AddressInfo).port,
      close: () => server.close().closeAllConnections(),
    };
  }

  it('uses one that is already on the port, and leaves it running', async () => {
    const { port, close } = await listen('{ "services": { "s3": "available" } }');
    try {
      expect(await startEmulator(port)).toMatch(/already on port/);
      expect(await stopEmulator(port)).toMatch(/left running/);
    } finally {
      close();
    }
  });

  it('refuses a port that another program holds', async () => {
    const { port, close } = await listen('<h1>Welcome</h1>');
    await expect(startEmulator(port).finally(close)).rejects.toThrow(/not an emulator/);
  });

  (process.platform === 'win32' ? describe.skip : describe)('with a shell', () => {
    it('spares a process that has come by the recorded id', async () => {
      const port = await freePort();
      const bystander = spawn('sleep', ['60'], { detached: true });
      try {
        mkdirSync(stateFolder(port), { recursive: true });
        writeFileSync(
          join(stateFolder(port), 'started.json'),
          JSON.stringify({ pid: bystander.pid }),
        );
        expect(await stopEmulator(port)).toMatch(/already stopped/);
        expect(isRunning(bystander.pid!)).toBe(true);
        expect(existsSync(stateFolder(port))).toBe(false);
      } finally {
        bystander.kill();
      }
    });

    it('ends the processes that the emulator started, and theirs', async () => {
      const [script, port] = [join(temporaryFolder(), 'emulator.py'), await freePort()];
      const lines = [
        'import http.server, subprocess',
        `subprocess.Popen(['sh', '-c', 'sh -c "sleep 60; :" "$0"; :', __file__])`,
        'class Health(http.server.BaseHTTPRequestHandler):',
        '    def do_GET(self):',
        '        self.send_response(200)',
        '        self.end_headers()',
        `        self.wfile.write(b'{ "services": { "s3": "available" } }')`,
        `http.server.HTTPServer(('127.0.0.1', ${port}), Health).serve_forever()`,
      ];
      writeFileSync(script, lines.join('\n'));
      const running = () =>
        execFileSync('ps', ['-Aww', '-o', 'args='], { encoding: 'utf8' })
          .split('\n')
          .filter((command) => command.endsWith(script));

      const env = localEnvironment(port);
      const emulator = await launch({ name: 'Fake', port, python: 'python3', args: [script], env });
      const before = running();
      await emulator.stop();
      expect(before.length).toBeGreaterThanOrEqual(3);
      expect(running()).toEqual([]);
    });

    it('starts LocalStack where Docker runs, and removes that container alone', async () => {
      const [bin, port] = [temporaryFolder(), await freePort()];
      const standIn = `#!/bin/sh\necho "$BUCKETLINE_LOCAL_PORT $*" >> "${bin}/calls"\necho c0ffee\n`;
      writeFileSync(join(bin, 'docker'), standIn, { mode: 0o755 });
      process.env.PATH = bin + delimiter + process.env.PATH;
      try {
        expect(await startEmulator(port)).toMatch(/Started LocalStack/);
        expect(await stopEmulator(port)).toMatch(/Stopped/);
      } finally {
        rmSync(stateFolder(port), { recursive: true, force: true });
      }
      const calls = readFileSync(join(bin, 'calls'), 'utf8');
      expect(calls).toMatch(
        new RegExp(`^${port} compose --file .*docker-compose.yml .* up --detach --wait$`, 'm'),
      );
      expect(calls).toMatch(/ stop c0ffee\n rm --volumes c0ffee\n$/);
    });
  });
});
