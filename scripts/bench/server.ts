import { spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import process from "node:process";
import { fileURLToPath } from "node:url";
import type { Shell } from "./shell.ts";

const NGINX = 'nginx -p "$PWD" -e errors -c nginx.conf';
const ROUND_TRIP_MS = 40;
const CONNECTIONS = 20;

interface Server {
  readonly url: string;
  stop(): void;
}

/** Puts a long link in front of a server. It has its own process, since this one blocks on each run. */
export async function startLongLink({ url }: Server): Promise<Server> {
  const script = fileURLToPath(new URL("long-link.ts", import.meta.url));
  const args = [script, new URL(url).port, `${ROUND_TRIP_MS}`, `${CONNECTIONS}`];
  const relay = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
  const [port] = await once(relay.stdout, "data");
  return { url: `http://127.0.0.1:${parseInt(port)}`, stop: () => void relay.kill() };
}

/** Starts nginx on loopback, from the shell's folder. */
export async function startNginx(
  shell: Shell,
  root: string,
): Promise<Server> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) =>
    `${name}_temp_path .;`
  );
  shell.write(
    "nginx.conf",
    `master_process off; pid pid; events {}
    http {
      ${temporary.join(" ")} access_log off; sendfile on; keepalive_requests 100000;
      server {
        listen 127.0.0.1:${port}; root ${JSON.stringify(root)};
        # One small file stands in for each of Debian's packages.
        location /debian/pool/ { try_files /debian/package =404; }
        # Here each package's content is its own path, so no two have the same hash.
        location /stand-ins/pool/ { return 200 $uri; }
      }
    }`,
  );
  shell.run(`${NGINX} > output 2>&1`);
  return { url: `http://127.0.0.1:${port}`, stop: () => void shell.run(`${NGINX} -s stop`) };
}
