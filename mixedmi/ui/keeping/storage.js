// Keeps the key to this browser's workspace. See browser.py for the other side.
const NAME = "mixedmi";

function stored() {
  try {
    return JSON.parse(localStorage.getItem(NAME));
  } catch {
    return null;
  }
}

// The copy in the page serves a browser that refuses storage: it outlasts a lost connection, but no reload.
function store(record) {
  window.mixedmiRecord = record;
  try {
    localStorage.setItem(NAME, JSON.stringify(record));
    return true;
  } catch {
    return false;
  }
}

export default function ({data, setStateValue, setTriggerValue}) {
  const {server, offer, key, holds} = data;
  const tab = (window.mixedmiTab ??= Math.random());
  if (offer) {
    if (window.mixedmiAnswer?.offer !== offer) {
      const known = stored() ?? window.mixedmiRecord ?? {};
      const restarted = known.server !== server;
      // The offer is stored at once, so that two tabs which open together agree on one key.
      const record = restarted ? {server, key: offer} : known;
      window.mixedmiAnswer = {offer, key: record.key, held: known.holds, restarted, refused: !store(record)};
    }
    setStateValue("answer", window.mixedmiAnswer);
    return;
  }
  // This runs at every redraw, even in a tab that has lost its server and whose key is dead.
  const given = JSON.stringify(data);
  if (given !== window.mixedmiGiven || !stored()) store({server, key, holds, tab});
  window.mixedmiGiven = given;

  // Tabs share the work, so one that is returned to is drawn again if another was used meanwhile.
  const catchUp = () => {
    if (document.hidden || (stored()?.tab ?? tab) === tab) return;
    store({...stored(), tab});
    setTriggerValue("returned", true);
  };
  window.addEventListener("focus", catchUp);
  document.addEventListener("visibilitychange", catchUp);

  // After a lost connection Streamlit waits for a click, which an expired session could not act on.
  const app = document.querySelector("[data-test-connection-state]");
  const connection = new MutationObserver(() => {
    if (app.dataset.testConnectionState === "CONNECTED") setTriggerValue("returned", true);
  });
  if (app) connection.observe(app, {attributeFilter: ["data-test-connection-state"]});
  return () => {
    connection.disconnect();
    window.removeEventListener("focus", catchUp);
    document.removeEventListener("visibilitychange", catchUp);
  };
}
