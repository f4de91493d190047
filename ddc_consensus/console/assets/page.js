// The socket, the buttons and the words. Whatever comes from the team is set as text.

const LOST_MS = 1500, RETRY_MS = 500, GIVE_UP_MS = 5000;
const byId = (id) => document.getElementById(id);
const floor = new Floor(byId("floor")), chart = new Chart(byId("chart"));
let socket, source, picture, connectedAt, heardAt = performance.now(), stopOwed = false;

function send(order) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(order));
}

const stick = new Stick(byId("pad"), byId("knob"), byId("pace"), (shares) => {
  if (picture?.leader) send({ do: "drive", leader: picture.leader, stick: shares, seen: picture.at });
});

// A stop goes out again on each new socket, until the console has said that it came. A start never does.
function stop() {
  stopOwed = true;
  send({ do: "stop" });
  stick.letGo();
}

function connect() {
  socket?.close();
  socket = new WebSocket(`ws://${location.host}/live${location.search}`);
  connectedAt = performance.now();
  socket.onopen = () => stopOwed && stop();
  socket.onclose = () => stick.letGo();
  socket.onmessage = ({ data }) => {
    const news = JSON.parse(data);
    if (news.kind === "hello") source = news.source;
    else if (news.kind === "stopping") stopOwed = false;
    else if (news.kind === "surroundings") floor.surround(news);
    else show(news);
  };
}

function write(element, sentence) {
  const text = sentence.replaceAll("`", "");
  if (element.textContent !== text) element.textContent = text;
}

// Gives `parent` a child for each item. Children are kept, so that none vanishes under a finger.
function fill(parent, tag, items, update) {
  while (parent.children.length > items.length) parent.lastChild.remove();
  while (parent.children.length < items.length) parent.append(document.createElement(tag));
  items.forEach((item, index) => update(parent.children[index], item));
}

function headline({ robots, floor: scene }) {
  if (!robots.length) return ["No team found", "Check that it runs, with the console's ROS_DOMAIN_ID."];
  const counts = new Map();
  for (const { phase } of robots) counts.set(phase, (counts.get(phase) ?? 0) + 1);
  const phases = [...counts].map(([phase, count]) => `${count} ${phase}`).join(", ");
  const gravest = ["failed", "missing", "stopped", "holding", "exciting", "learning", "agreeing", "waiting"]
    .find((phase) => counts.has(phase));
  const title = { failed: "A robot has failed", missing: "A robot is missing" }[gravest]
    ?? gravest ?? (scene?.converged ? "in formation" : "following");
  const within = scene?.error == null ? "" : `Up to ${amount(scene.error, scene.unit)} off; `;
  return [title[0].toUpperCase() + title.slice(1), within + phases];
}

function showRobots({ robots, floor: scene }) {
  fill(byId("robots"), "tr", robots, (row, robot) => {
    const off = robot.off == null ? "" : amount(robot.off, scene.unit);
    fill(row, "td", [robot.name, robot.phase, off, robot.reason], write);
    row.children[1].style.color = colour(robot.phase);
  });
}

function showFormation({ formation, changed }) {
  byId("shape-card").hidden = !formation;
  if (!formation) return;
  for (const key of ["shape", "frame"]) {
    fill(byId(`${key}s`), "button", formation[`${key}s`], (button, name) => {
      write(button, name);
      button.setAttribute("aria-pressed", name === formation[key]);
      button.onclick = () => send({ do: "shape", leader: picture.leader, shape: "", frame: "", [key]: name });
    });
  }
  write(byId("changed"), changed);
}

function showCertificate({ certified, verdict, lines, assumptions }) {
  write(byId("verdict"), verdict);
  byId("verdict").classList.toggle("certified", certified);
  fill(byId("terms"), "li", lines, write);
  fill(byId("assumptions"), "li", assumptions, write);
  byId("assumed").hidden = !assumptions.length;
}

function show(news) {
  if (news.leader !== picture?.leader) stick.letGo();
  [picture, heardAt] = [news, performance.now()];
  const [title, detail] = headline(news), refusal = news.refusals[source];
  write(byId("headline"), title);
  write(byId("detail"), detail);
  fill(byId("switched"), "li", news.switched, write);
  write(byId("refusal"), refusal ? `The leader is not driven: ${refusal}.` : "");
  byId("no-floor").hidden = Boolean(news.floor) || !news.robots.length;
  byId("drive-card").hidden = !news.drivable;
  stick.enabled = news.drivable;
  if (!news.drivable) stick.letGo();
  showRobots(news);
  showFormation(news);
  showCertificate(news.certificate);
  floor.draw(news);
  chart.draw(news);
}

function watchContact() {
  const now = performance.now(), lost = now - heardAt > LOST_MS;
  // A socket whose network has gone can read as open for minutes.
  const quiet = now - Math.max(heardAt, connectedAt);
  if (quiet > (socket.readyState === WebSocket.CLOSED ? RETRY_MS : GIVE_UP_MS)) connect();
  byId("lost").hidden = !lost;
  byId("start").disabled = lost;
  document.body.classList.toggle("lost", lost);
  if (lost) {
    write(byId("headline"), "No contact");
    write(byId("detail"), "");
    stick.letGo();
  }
}

// A second finger gives no click while the first is on the pad, so Stop acts as it is touched.
byId("stop").addEventListener("pointerdown", stop);
byId("stop").addEventListener("click", stop);
byId("start").addEventListener("click", () => picture && send({ do: "start", seen: picture.at }));
for (const name of ["keydown", "keyup"]) {
  addEventListener(name, (event) => {
    if (event.code !== "Space" && event.code !== "Escape") return;
    event.preventDefault(); // Space would else press Start, if that has the focus.
    if (name === "keydown" && !event.repeat) stop();
  });
}
const showPace = () => write(byId("pace-text"), `${byId("pace").value}% of its limits`);
byId("pace").addEventListener("input", showPace);
showPace();
setInterval(watchContact, 200);
connect();
