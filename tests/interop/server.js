// A node-opcua server with a few typed nodes. It prints its port and its certificate.
// Usage: node server.js FOLDER CLIENT_CERTIFICATE
const fs = require("node:fs");
const path = require("node:path");
const ua = require("node-opcua");

const NODES = {
  '"Cell"."Seal"': ["Boolean", false],
  setpoint: ["Float", 0],
  request: ["Byte", 0],
  heartbeat: ["UInt16", 0],
  hc: ["Double", 41.5],
  gas: ["Int16", 6912],
  barometer: ["Float", 0, ua.StatusCodes.BadSensorFailure],
};

async function main(folder, clientCertificate) {
  const store = (name) => new ua.OPCUACertificateManager({ rootFolder: path.join(folder, name) });
  const serverCertificateManager = store("server");
  await serverCertificateManager.initialize();
  await serverCertificateManager.trustCertificate(fs.readFileSync(clientCertificate));
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: 0,
    serverCertificateManager,
    userCertificateManager: store("users"),
    securityPolicies: [ua.SecurityPolicy.None, ua.SecurityPolicy.Basic256Sha256],
    securityModes: [ua.MessageSecurityMode.None, ua.MessageSecurityMode.SignAndEncrypt],
    userManager: { isValidUser: (user, password) => user === "shed" && password === "s3cret" },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:interop");
  for (const [name, [dataType, value, status]] of Object.entries(NODES)) {
    const organizedBy = space.rootFolder.objects;
    const node = namespace.addVariable({ organizedBy, browseName: name, nodeId: `s=${name}`, dataType });
    node.setValueFromSource({ dataType, value }, status);
  }
  await server.start();
  const port = server.endpoints[0]._server.address().port;
  console.log(JSON.stringify({ port, certificate: server.certificateFile }));
}

main(...process.argv.slice(2));
